#include "sim/scenario/journal.hpp"

#include <fmt/core.h>

#include "sim/scenario/signal_values.hpp"

namespace canisle {

Journal::Journal(World& world, FaultBoard& board, unsigned topics,
                 std::function<void(const std::string&)> write)
    : world_(world), write_(std::move(write)) {
    if ((topics & frames) != 0)
        watches_.push_back(
            world.cable().frames.subscribe([this](const FrameEvent& event) { write_frame(event); }));
    if ((topics & errors) != 0)
        watches_.push_back(
            world.cable().errors.subscribe([this](const ErrorEvent& event) { write_error(event); }));
    if ((topics & signals) != 0) {
        watches_.push_back(
            world.field().traced.subscribe([this](const Signal& signal) { write_signal(signal); }));
        for (const Signal* signal : world.signals()) {
            if (signal->spec().traced && signal->waveform() != Waveform::constant(signal->spec().initial))
                write_signal(*signal);
        }
    }
    if ((topics & faults) != 0) {
        watches_.push_back(board.changes.subscribe([this](const FaultEvent& event) {
            const std::string target =
                event.fault.target.empty() ? "" : ",\"target\":" + json_string(event.fault.target);
            this->write(fmt::format(R"({{"t":{},"fault":"{}"{},"active":{}}})", world_.now().count(),
                                    event.fault.name, target, event.active));
        }));
    }
    if ((topics & mistakes) != 0) {
        watches_.push_back(world.site().mistakes.subscribe([this](const Mistake& mistake) {
            this->write(fmt::format(R"({{"t":{},"mistake":{},"node":{},"text":{}}})", world_.now().count(),
                                    json_string(mistake.rule), mistake.node, json_string(mistake.text)));
        }));
    }
}

void Journal::write(const std::string& line) {
    flush();
    write_(line);
}

void Journal::flush() {
    if (!open_errors_) return;
    const ErrorEvent& row = *open_errors_;
    write_(fmt::format(R"({{"t":{},"error":"{}","from":{},"start":{},"attempt":"{}"{}}})", row.end.count(),
                       to_text(row.error), json_string(row.sender->name()), row.start.count(),
                       to_text(row.frame), row.count > 1 ? fmt::format(",\"count\":{}", row.count) : ""));
    open_errors_.reset();
}

void Journal::write_frame(const FrameEvent& event) {
    write(fmt::format(R"({{"t":{},"start":{},"{}":"{}","from":{}}})", event.end.count(), event.start.count(),
                      event.at_master ? "frame" : "unheard", to_text(event.frame),
                      json_string(event.sender->name())));
}

void Journal::write_error(const ErrorEvent& event) {
    if (open_errors_ && open_errors_->sender == event.sender && open_errors_->error == event.error &&
        open_errors_->frame == event.frame) {
        open_errors_->end = event.end;
        open_errors_->count += event.count;
        return;
    }
    flush();
    open_errors_ = event;
}

void Journal::write_signal(const Signal& signal) {
    const Waveform& waveform = signal.waveform();
    std::string wave;
    if (waveform.moves_after(world_.now())) {
        wave = fmt::format(R"(,"wave":"{}")", waveform.shape_name());
        if (const PulseTrain* train = waveform.train()) {
            wave += fmt::format(R"(,"frequency":"{}","duty":{:.6g})", to_text(hertz(train->frequency())),
                                static_cast<double>(train->high) / static_cast<double>(train->period));
            if (train->count != PulseTrain::endless) wave += fmt::format(",\"pulses\":{}", train->count);
        }
        const auto end =
            wave_ends_.try_emplace(&signal, world_.clock(), [this, &signal] { write_signal(signal); }).first;
        end->second.start_at(waveform.settles_at());
    } else if (const auto end = wave_ends_.find(&signal); end != wave_ends_.end()) {
        end->second.stop();
    }
    write(fmt::format(R"({{"t":{},"signal":{},"value":{}{}}})", world_.now().count(),
                      json_string(signal.path()), value_as_json(signal, signal.value()).dump(), wave));
}

}  // namespace canisle
