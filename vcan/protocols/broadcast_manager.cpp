#include "vcan/protocols/broadcast_manager.hpp"

#include <linux/can/bcm.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

constexpr std::size_t most_frames_per_job = 256;

// No cable carries frames faster, and a shorter period would only burn time.
constexpr Duration shortest_period = 47us;

std::uint64_t data_of(const can_frame& frame) {
    std::uint64_t data = 0;
    std::memcpy(&data, frame.data, sizeof(data));
    return data;
}

// What a job keeps of a command that sets it up anew.
void take_over(BcmMessage& job, const BcmMessage& message) {
    job.id = message.id;
    job.flags = message.flags;
    job.frames = message.frames;
    if ((message.flags & SETTIMER) == 0) return;
    job.count = message.count;
    job.first_interval = message.first_interval;
    job.second_interval = message.second_interval;
}

// Linux takes at most 400 days.
std::optional<Duration> from_timeval(const bcm_timeval& time) {
    if (time.tv_sec < 0 || time.tv_sec > 400 * 86400 || time.tv_usec < 0 || time.tv_usec >= 1'000'000)
        return std::nullopt;
    return seconds{time.tv_sec} + microseconds{time.tv_usec};
}

bcm_timeval to_timeval(Duration time) { return {time / 1s, time % 1s / 1us}; }

}  // namespace

std::optional<BcmMessage> BcmMessage::from_bytes(std::string_view bytes) {
    bcm_msg_head head{};
    if (bytes.size() < sizeof(head) || (bytes.size() - sizeof(head)) % sizeof(can_frame) != 0)
        return std::nullopt;
    std::memcpy(&head, bytes.data(), sizeof(head));
    bytes.remove_prefix(sizeof(head));
    BcmMessage message{head.opcode, head.flags, head.can_id, {}, head.count};
    if ((head.flags & SETTIMER) != 0 && (head.opcode == TX_SETUP || head.opcode == RX_SETUP)) {
        const auto first = from_timeval(head.ival1);
        const auto second = from_timeval(head.ival2);
        if (!first || !second) return std::nullopt;
        message.first_interval = *first;
        message.second_interval = *second;
    }
    const bool needs_frames = head.opcode == TX_SETUP || head.opcode == TX_SEND ||
                              (head.opcode == RX_SETUP && (head.flags & RX_FILTER_ID) == 0);
    if (!needs_frames) return message;
    if (head.nframes > bytes.size() / sizeof(can_frame)) return std::nullopt;
    message.frames.resize(head.nframes);
    std::copy_n(bytes.data(), head.nframes * sizeof(can_frame),
                reinterpret_cast<char*>(message.frames.data()));
    return message;
}

std::string BcmMessage::bytes() const {
    bcm_msg_head head;
    std::memset(&head, 0, sizeof(head));
    head.opcode = opcode;
    head.flags = flags;
    head.count = count;
    head.ival1 = to_timeval(first_interval);
    head.ival2 = to_timeval(second_interval);
    head.can_id = id;
    head.nframes = static_cast<std::uint32_t>(frames.size());
    std::string result{reinterpret_cast<const char*>(&head), sizeof(head)};
    for (const can_frame& frame : frames) result.append(reinterpret_cast<const char*>(&frame), sizeof(frame));
    return result;
}

class BroadcastManager::Sending {
public:
    explicit Sending(BroadcastManager& manager)
        : manager_(manager), timer_(manager.clock_, [this] { tick(); }) {}

    static bool is_valid(const BcmMessage& message) { return !message.frames.empty(); }

    void set_up(const BcmMessage& message) {
        if (message.frames.size() != job.frames.size() || (message.flags & TX_RESET_MULTI_IDX) != 0)
            next_ = 0;
        take_over(job, message);
        if ((job.flags & TX_CP_CAN_ID) != 0) {
            for (can_frame& frame : job.frames) frame.can_id = job.id;
        }
        if (job.first_interval == 0ns && job.second_interval == 0ns) timer_.stop();
        if ((job.flags & (STARTTIMER | TX_ANNOUNCE)) != 0) {
            send_next();
            if (job.count > 0) --job.count;
        }
        if ((job.flags & STARTTIMER) != 0) schedule();
    }

    BcmMessage job;

private:
    [[nodiscard]] bool is_counting() const { return job.first_interval > 0ns && job.count > 0; }

    void send_next() {
        manager_.transmit(job.frames[next_]);
        next_ = (next_ + 1) % job.frames.size();
    }

    void schedule() {
        const Duration period = is_counting() ? job.first_interval : job.second_interval;
        period > 0ns ? timer_.start(std::max(period, shortest_period)) : timer_.stop();
    }

    void tick() {
        if (is_counting()) {
            if (--job.count == 0 && (job.flags & TX_COUNTEVT) != 0)
                manager_.tell_(
                    {TX_EXPIRED, job.flags, job.id, {}, 0, job.first_interval, job.second_interval});
            send_next();
        } else if (job.second_interval > 0ns) {
            send_next();
        }
        schedule();
    }

    BroadcastManager& manager_;
    std::size_t next_ = 0;
    Timer timer_;
};

class BroadcastManager::Receiving {
public:
    explicit Receiving(BroadcastManager& manager)
        : manager_(manager),
          time_out_(manager.clock_, [this] { report_silence(); }),
          throttle_(manager.clock_, [this] { report_held(); }) {}

    static bool is_valid(const BcmMessage& message) {
        return (message.flags & RX_RTR_FRAME) == 0 ||
               (message.frames.size() == 1 && (message.id & CAN_RTR_FLAG) != 0);
    }

    void set_up(const BcmMessage& message) {
        take_over(job, message);
        if ((job.flags & RX_FILTER_ID) != 0) job.frames.clear();
        seen_.assign(std::max<std::size_t>(1, job.frames.size()), {});
        if ((job.flags & (SETTIMER | RX_RTR_FRAME)) != 0) {
            time_out_.stop();
            throttle_.stop();
        }
        if ((job.flags & RX_RTR_FRAME) != 0) {
            can_frame& answer = job.frames.front();
            if ((job.flags & TX_CP_CAN_ID) != 0 || answer.can_id == job.id)
                answer.can_id = job.id & ~CAN_RTR_FLAG;
        } else if ((job.flags & STARTTIMER) != 0 && job.first_interval > 0ns) {
            time_out_.start(job.first_interval);
        }
    }

    void receive(const can_frame& frame) {
        time_out_.stop();
        if ((job.flags & RX_RTR_FRAME) != 0) {
            manager_.transmit(job.frames.front());
            return;
        }
        if (job.frames.empty()) {
            note_change(seen_.front(), frame);
        } else if (const std::size_t index = mask_for(frame); index < job.frames.size()) {
            Seen& seen = seen_[index];
            if (!seen.valid || ((data_of(frame) ^ data_of(seen.frame)) & data_of(job.frames[index])) != 0 ||
                ((job.flags & RX_CHECK_DLC) != 0 && frame.can_dlc != seen.frame.can_dlc)) {
                note_change(seen, frame);
            }
        }
        if ((job.flags & RX_NO_AUTOTIMER) == 0 && job.first_interval > 0ns)
            time_out_.start(job.first_interval);
    }

    BcmMessage job;

private:
    struct Seen {
        can_frame frame{};
        bool valid = false;
        bool held = false;
    };

    // Of several frames, the first marks the multiplexer's bits, which choose among the others.
    [[nodiscard]] std::size_t mask_for(const can_frame& frame) const {
        if (job.frames.size() == 1) return 0;
        std::size_t index = 1;
        while (index < job.frames.size() &&
               ((data_of(frame) ^ data_of(job.frames[index])) & data_of(job.frames.front())) != 0) {
            ++index;
        }
        return index;
    }

    void tell(std::uint32_t opcode, std::vector<can_frame> frames) {
        manager_.tell_({opcode, job.flags, job.id, std::move(frames), job.count, job.first_interval,
                        job.second_interval});
    }

    void note_change(Seen& seen, const can_frame& frame) {
        seen = {frame, true, true};
        if (!throttle_.running()) report_held();
    }

    void report_held() {
        for (Seen& seen : seen_) {
            if (!seen.held) continue;
            seen.held = false;
            tell(RX_CHANGED, {seen.frame});
            if (job.second_interval > 0ns) throttle_.start(job.second_interval);
        }
    }

    void report_silence() {
        if ((job.flags & RX_ANNOUNCE_RESUME) != 0) seen_.assign(seen_.size(), {});
        tell(RX_TIMEOUT, {});
    }

    BroadcastManager& manager_;
    std::vector<Seen> seen_;
    Timer time_out_;
    Timer throttle_;
};

BroadcastManager::BroadcastManager(Clock& clock, std::function<bool(const Frame&)> send,
                                   std::function<void(const BcmMessage&)> tell)
    : clock_(clock), send_(std::move(send)), tell_(std::move(tell)) {}

BroadcastManager::~BroadcastManager() = default;

template <class Job>
int BroadcastManager::set_up(Jobs<Job>& jobs, const BcmMessage& message) {
    if (!Job::is_valid(message)) return EINVAL;
    const auto found = jobs.find(message.id);
    const std::size_t held = found == jobs.end() ? 0 : found->second->job.frames.size();
    if (found != jobs.end() && message.frames.size() > held && (message.flags & RX_FILTER_ID) == 0 &&
        held > 0)
        return E2BIG;
    if (frames_held_ - held + message.frames.size() > most_frames ||
        (found == jobs.end() && jobs.size() == most_jobs)) {
        return ENOMEM;
    }
    std::unique_ptr<Job>& job = jobs[message.id];
    if (!job) job = std::make_unique<Job>(*this);
    job->set_up(message);
    frames_held_ = frames_held_ - held + job->job.frames.size();
    return 0;
}

template <class Job>
int BroadcastManager::remove(Jobs<Job>& jobs, canid_t id) {
    const auto found = jobs.find(id);
    if (found == jobs.end()) return EINVAL;
    frames_held_ -= found->second->job.frames.size();
    jobs.erase(found);
    return 0;
}

template <class Job>
int BroadcastManager::read(const Jobs<Job>& jobs, canid_t id, std::uint32_t opcode) {
    const auto found = jobs.find(id);
    if (found == jobs.end()) return EINVAL;
    BcmMessage status = found->second->job;
    status.opcode = opcode;
    tell_(status);
    return 0;
}

int BroadcastManager::command(const BcmMessage& message) {
    const auto is_too_long = [](const can_frame& frame) { return frame.can_dlc > CAN_MAX_DLEN; };
    if ((message.flags & CAN_FD_FRAME) != 0 ||
        message.frames.size() > most_frames_per_job + (message.opcode == RX_SETUP ? 1 : 0) ||
        std::any_of(message.frames.begin(), message.frames.end(), is_too_long)) {
        return EINVAL;
    }
    switch (message.opcode) {
        case TX_SETUP: return set_up(sending_, message);
        case TX_DELETE: return remove(sending_, message.id);
        case TX_READ: return read(sending_, message.id, TX_STATUS);
        case TX_SEND:
            return message.frames.size() != 1 ? EINVAL : transmit(message.frames.front()) ? 0 : ENOBUFS;
        case RX_SETUP: return set_up(receiving_, message);
        case RX_DELETE: return remove(receiving_, message.id);
        case RX_READ: return read(receiving_, message.id, RX_STATUS);
        default: return EINVAL;
    }
}

void BroadcastManager::receive(const Frame& frame) {
    if (receiving_.empty()) return;
    const can_frame arrived = to_linux(frame);
    if (const auto found = receiving_.find(arrived.can_id); found != receiving_.end())
        found->second->receive(arrived);
}

bool BroadcastManager::transmit(const can_frame& frame) {
    const std::optional<Frame> sendable = from_linux(frame);
    return !sendable || send_(*sendable);
}

}  // namespace canisle::vcan
