#include "models/generic/entry_signals.hpp"

#include <algorithm>

#include "models/generic/io_terminals.hpp"

namespace canisle::generic {

namespace {

using namespace canopen;
using Role = SignalSpec::Role;

bool is_real(const Entry& entry) { return entry.type() == DataType::f32 || entry.type() == DataType::f64; }

TerminalSpec signal_for(const Entry& entry) {
    const std::string name = address_text(entry.address());
    if (!entry.is_number())
        return {name,
                {},
                {.kind = SignalSpec::Kind::text, .role = Role::setting, .labels = {""}, .any_text = true},
                {}};
    if (is_real(entry)) return terminal::analog(name, Role::setting, Unit::none, {}, {});
    const double span = std::ldexp(1.0, entry.bits());
    return is_signed(entry.type()) ? terminal::integer(name, Role::setting, -span / 2, span / 2 - 1, {})
                                   : terminal::integer(name, Role::setting, 0, span - 1, {});
}

std::string text_of(const Entry& entry) {
    Bytes bytes = entry.bytes();
    bytes.resize(std::min<std::size_t>(bytes.size(), 256));
    return entry.type() == DataType::visible_string ? std::string(bytes.begin(), bytes.end())
                                                    : hex_text(bytes);
}

}  // namespace

EntrySignals::EntrySignals(Device& device) : device_(device) {
    Slot& head = device.island().head();
    device.dictionary().for_each(area::all, [&](Entry& entry) {
        if (IoTerminals::is_process_value(entry)) return;
        TerminalSpec spec = signal_for(entry);
        // Starting at the default keeps thousands of entries out of every trace.
        if (entry.is_number()) {
            spec.signal.initial = {std::isfinite(entry.real()) ? entry.real() : 0};
        } else {
            spec.signal.labels = {text_of(entry)};
        }
        head.add_terminals(spec);
        Link& link = links_.emplace_back(entry, *head.signals().back());
        link.watch = link.signal->on_waveform([this, &link](const Waveform&) {
            if (!showing_) take(link);
        });
        if (entry.is_writable()) entry.on_write([this, &link] { show(link); });
    });
}

void EntrySignals::show(Link& link) {
    if (link.is_held) return;
    showing_ = true;
    if (!link.entry->is_number()) {
        link.signal->set_text(text_of(*link.entry));
    } else if (std::isfinite(link.entry->real())) {
        link.signal->set({link.entry->real()});
    }
    showing_ = false;
}

void EntrySignals::show(IndexRange range) {
    auto link = std::partition_point(links_.begin(), links_.end(), [&](const Link& other) {
        return other.entry->address().index < range.first;
    });
    for (; link != links_.end() && link->entry->address().index <= range.last; ++link) show(*link);
}

void EntrySignals::take(Link& link) {
    Entry& entry = *link.entry;
    const Signal& signal = *link.signal;
    const bool running = device_.state() != NodeState::off && device_.state() != NodeState::booting;
    // What is set before the boot must outlast that boot, too.
    link.is_held = !entry.is_writable() || !running;

    const Bytes before = entry.bytes();
    if (!entry.is_number()) {
        const std::string text = signal.text();
        entry.set_bytes(entry.type() == DataType::visible_string
                            ? Bytes(text.begin(), text.end())
                            : parse_hex_bytes(text).value_or(Bytes(text.begin(), text.end())));
    } else if (is_real(entry)) {
        entry.set_real(signal.value().value);
    } else {
        const double value =
            std::clamp(std::round(signal.value().value), signal.spec().least, signal.spec().most);
        entry.set(static_cast<std::int64_t>(static_cast<Wide>(value)));
    }
    if (running && entry.bytes() != before) {
        const std::uint16_t index = entry.address().index;
        if (entry.is_writable() && !entry.is_mappable()) device_.reconfigure({index, index});
        device_.signal_event(entry);
    }
    const Time next = signal.waveform().next_change(signal.scheduler().now());
    if (next != never && !link.next_sample)
        link.next_sample.emplace(signal.scheduler().clock(), [this, &link] { take(link); });
    if (link.next_sample) link.next_sample->start_at(next);
}

void EntrySignals::restore_after_reset() {
    for (Link& link : links_) {
        if (!link.is_held) continue;
        take(link);
        link.is_held = !link.entry->is_writable();
    }
}

}  // namespace canisle::generic
