// CiA 401's digital inputs and outputs. The model declares the objects that its device has, in any of the
// widths 1, 8, 16 and 32, and calls bind(); all widths then show the same points. It calls load() from
// Device::parameters_loaded(). Points count from 0, and byte N is sub-index N + 1 of the 8-bit objects.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

// One bit for each point, and the entries that show them.
class BitImage {
public:
    struct View {
        Entry* entry;
        int first_bit;  // of the image
    };

    // `absent` fills the bytes that no entry shows. `written` gets the bits that a write has covered.
    void bind(Dictionary& od, std::uint16_t index_8_bits, std::uint16_t index_1_bit, std::size_t size,
              std::uint8_t absent, std::function<void(std::size_t byte, std::uint8_t bits)> written = {});
    void load();

    std::uint8_t operator[](std::size_t byte) const { return bytes_[byte]; }
    void set(std::size_t byte, std::uint8_t value);
    [[nodiscard]] const std::vector<View>& views(std::size_t byte) const { return views_[byte]; }
    void connect(int point, const Signal& terminal) const;

    // How many bytes the objects at these indices span.
    static std::size_t size_in(Dictionary& od, std::uint16_t index_8_bits, std::uint16_t index_1_bit);

private:
    void take(const View& view, bool from_master);

    Bytes bytes_;
    std::vector<std::vector<View>> views_;
    std::function<void(std::size_t, std::uint8_t)> written_;
};

// 6000h, 6002h, 6003h, 6005h to 6008h, and their twins.
class DigitalInputs {
public:
    struct Rules {
        bool filter_bit_ignores_input = false;  // a 1 in 6003h makes the input read 0
        bool only_connected = false;            // other points read 0, whatever their polarity
    };

    explicit DigitalInputs(Node& node) : node_(node) {}

    void bind(Rules rules);
    void load();

    // Names the terminal in Controller::identifiers().
    void connect(int point, const Signal& terminal);

    // The levels behind the input filter. Changes become TPDO events, as the masks allow.
    void set(std::size_t byte, std::uint8_t levels);

    [[nodiscard]] std::size_t size() const { return levels_.size(); }

private:
    [[nodiscard]] std::uint8_t logical(std::size_t byte) const;

    Node& node_;
    Rules rules_;
    Bytes levels_;
    Bytes connected_;
    const Entry* events_enabled_ = nullptr;
    BitImage values_, polarity_, filter_, on_change_, on_rise_, on_fall_;
};

// 6200h, 6202h, 6206h to 6208h, and their twins. A command passes the polarity, then the fallback, then the
// filter mask. After fall_back() or switch_off(), a point stays as it is until it is written again.
class DigitalOutputs {
public:
    struct Rules {
        bool error_value_1_holds = false;  // instead of switching on
    };

    // `changed` tells that levels(byte) has changed.
    DigitalOutputs(Node& node, std::function<void(std::size_t byte)> changed)
        : node_(node), changed_(std::move(changed)) {}

    void bind(Rules rules);

    // Points that follow their command take on the new values.
    void load();
    void connect(int point, const Signal& terminal) const { commands_.connect(point, terminal); }

    void fall_back();
    void switch_off();

    // While blocked, writes are accepted but move no output, then or later.
    void set_blocked(bool blocked) { blocked_ = blocked; }

    // For a device whose output objects read back what the fallback has left.
    void overwrite_commands();

    [[nodiscard]] std::size_t size() const { return levels_.size(); }
    [[nodiscard]] std::uint8_t levels(std::size_t byte) const { return levels_[byte]; }

private:
    void update(std::size_t byte);
    void put(std::size_t byte, unsigned levels, unsigned which);

    Node& node_;
    std::function<void(std::size_t)> changed_;
    Rules rules_;
    bool blocked_ = false;
    Bytes levels_;
    Bytes following_;
    BitImage commands_, polarity_, error_mode_, error_value_, mask_;
};

}  // namespace canisle::canopen
