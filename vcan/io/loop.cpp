// The only file that includes Asio, which is slow to compile.
#include "vcan/io/loop.hpp"

// Asio 1.74 forgets this one.
#include <utility>

#define BOOST_ASIO_DISABLE_CO_AWAIT
#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>

#include "sim/input/error.hpp"
#include "sim/kernel/ring.hpp"

namespace canisle::vcan {

namespace asio = boost::asio;
using boost::system::error_code;

namespace {

struct Source : std::enable_shared_from_this<Source> {
    virtual ~Source() = default;
    virtual void act(std::size_t detail) = 0;
};

struct Noted {
    std::shared_ptr<Source> source;
    std::size_t detail = 0;
};

}  // namespace

struct Loop::State {
    asio::io_context context{1};
    asio::steady_timer timer{context};
    WallTime deadline = WallTime::min();
    bool expired = false;
    Ring<Noted> noted;
};

Loop::Loop() try : state_(std::make_unique<State>()) {
} catch (const boost::system::system_error& error) {
    throw EnvironmentError(std::string{"cannot wait for input: "} + error.what());
}

Loop::~Loop() = default;

void Loop::poll() {
    state_->context.restart();
    state_->context.poll();
}

void Loop::wait(WallTime deadline) {
    State& state = *state_;
    if (deadline != state.deadline || state.expired) {
        state.deadline = deadline;
        state.expired = false;
        state.timer.expires_at(deadline);
        state.timer.async_wait([&state](const error_code& error) { state.expired |= !error; });
    }
    state.context.restart();
    while (state.noted.empty() && !state.expired) state.context.run_one();
    state.context.poll();
}

void Loop::dispatch() {
    while (!state_->noted.empty()) {
        const Noted noted = std::move(state_->noted.front());
        state_->noted.pop_front();
        noted.source->act(noted.detail);
    }
}

struct Watch::State : Source {
    enum : std::uint8_t { reading, writing };
    struct Side {
        std::function<void()> action;
        bool wanted = false;
        bool armed = false;
    };

    explicit State(Loop::State& owner) : loop(owner), descriptor(owner.context) {}

    void want(std::size_t side, bool wanted) {
        sides[side].wanted = wanted;
        if (!wanted || std::exchange(sides[side].armed, true)) return;
        using Base = asio::posix::descriptor_base;
        descriptor.async_wait(side == reading ? Base::wait_read : Base::wait_write,
                              [this, self = shared_from_this(), side](const error_code& error) {
                                  if (!error) loop.noted.push_back({self, side});
                              });
    }

    void act(std::size_t side) override {
        if (sides[side].wanted) sides[side].action();
        sides[side].armed = false;
        want(side, sides[side].wanted);
    }

    Loop::State& loop;
    asio::posix::stream_descriptor descriptor;
    std::array<Side, 2> sides;
};

Watch::Watch(Loop& loop, int descriptor, std::function<void()> readable, std::function<void()> writable)
    : state_(std::make_shared<State>(*loop.state_)) {
    error_code error;
    if (state_->descriptor.assign(descriptor, error))
        throw EnvironmentError("cannot wait for input: " + error.message());
    const bool reads = readable != nullptr;
    state_->sides[State::reading].action = std::move(readable);
    state_->sides[State::writing].action = std::move(writable);
    want_read(reads);
}

Watch::~Watch() {
    for (State::Side& side : state_->sides) side.wanted = false;
    state_->descriptor.release();
}

void Watch::want_read(bool wanted) { state_->want(State::reading, wanted); }
void Watch::want_write(bool wanted) { state_->want(State::writing, wanted); }

struct Alarm::State : Source {
    State(Loop::State& owner, std::function<void()> function)
        : loop(owner), timer(owner.context), action(std::move(function)) {}

    void act(std::size_t started_as) override {
        if (started_as == generation) action();
    }

    Loop::State& loop;
    asio::steady_timer timer;
    std::function<void()> action;
    std::size_t generation = 0;
};

Alarm::Alarm(Loop& loop, std::function<void()> action)
    : state_(std::make_shared<State>(*loop.state_, std::move(action))) {}

Alarm::~Alarm() { stop(); }

void Alarm::start(Duration delay) {
    state_->timer.expires_after(delay);
    state_->timer.async_wait([state = state_, generation = ++state_->generation](const error_code& error) {
        if (!error) state->loop.noted.push_back({state, generation});
    });
}

void Alarm::stop() {
    ++state_->generation;
    state_->timer.cancel();
}

}  // namespace canisle::vcan
