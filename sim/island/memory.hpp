#pragma once

#include <map>
#include <string>

#include "sim/kernel/notifier.hpp"

namespace canisle {

// An island's non-volatile memory: named sections of readable records, such as "1017:00" = "C800".
//
// --state keeps it in users' folders, so a model must read for ever what it once wrote. Users may edit those
// files or change the rack between runs: a model treats records that it cannot use as its hardware treats
// a memory that does not fit.
class Memory {
public:
    using Records = std::map<std::string, std::string>;
    using Sections = std::map<std::string, Records>;

    // Null if that section was never stored.
    [[nodiscard]] const Records* load(const std::string& section) const {
        const auto found = sections_.find(section);
        return found == sections_.end() ? nullptr : &found->second;
    }

    void store(const std::string& section, Records records) {
        sections_[section] = std::move(records);
        changed.notify();
    }

    void erase(const std::string& section) {
        if (sections_.erase(section) > 0) changed.notify();
    }

    [[nodiscard]] const Sections& sections() const { return sections_; }
    void restore(Sections sections) { sections_ = std::move(sections); }

    Notifier<> changed;

private:
    Sections sections_;
};

}  // namespace canisle
