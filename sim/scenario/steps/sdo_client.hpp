#pragma once

#include "sim/island/dialogue.hpp"
#include "sim/island/node_faults.hpp"

namespace canisle {

// One expedited or segmented SDO transfer of the scripted master. Like a forgiving real master, it passes
// over replies about other objects and takes replies that are shorter than eight bytes.
class SdoClient final : public Dialogue {
public:
    struct Result {
        std::optional<std::uint32_t> abort;
        Bytes data{};
        bool size_known = true;  // false for an expedited reply without a size, which then brings four bytes
    };
    using Judge = std::function<void(const Result&, Line&)>;

    // Writes `download` if there is one, else reads.
    SdoClient(int node, ObjectAddress object, std::optional<Bytes> download, Judge judge);

    void begin(Line& line) override;
    void receive(const Frame& frame, Line& line) override;
    void sent(const Frame& frame, Line& line) override;
    std::string give_up(Line& line) override;

private:
    [[nodiscard]] Frame request(std::uint8_t command, bool with_object) const;
    void ask(const Frame& frame, Line& line);
    void abort(std::uint32_t code, Line& line) const;
    void refuse(std::uint32_t code, const std::string& cause, const Frame& reply, Line& line) const;
    void receive_initiation(const Frame& reply, Line& line);
    void receive_segment(const Frame& reply, Line& line);
    void next_segment(Line& line);

    int node_;
    ObjectAddress object_;
    std::optional<Bytes> download_;
    Judge judge_;
    Frame asked_;
    bool asked_has_left_ = false;
    bool in_segments_ = false;
    bool toggle_ = false;
    std::size_t offset_ = 0;
    std::optional<std::size_t> announced_;
    Bytes received_;
};

}  // namespace canisle
