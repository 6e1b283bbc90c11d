// What the manual says of each module and station. A plain module is one row in module_types.cpp.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace canisle::lenze_ip20 {

struct DigitalType {
    int inputs = 0;
    int outputs = 0;
    double amperes = 0;        // of one output
    double total_amperes = 0;  // 0 where the manual gives no limit
    bool relays = false;
    int shared = 0;  // the lowest outputs share their pins with the highest inputs
};

// Which table of signal functions applies.
enum class Converter : std::uint8_t { none, t310, t311, t312, t320, t321, t322, t330 };

struct AnalogType {
    Converter converter = Converter::none;
    int inputs = 0;
    int outputs = 0;
    std::uint8_t input_function = 0;  // the Lenze settings
    std::uint8_t output_function = 0;
};

struct ModuleType {
    enum class Kind : std::uint8_t { passive, digital, analog, counter, ssi, input_counter };

    std::string_view name;
    std::string_view summary;
    Kind kind = Kind::passive;
    std::uint16_t identifier = 0;  // in 1027h
    int milliamperes = 0;          // from the backplane
    DigitalType digital{};
    AnalogType analog{};

    // In the process image, towards and from the master.
    [[nodiscard]] int input_bytes() const;
    [[nodiscard]] int output_bytes() const;
    // How many sub-indices of 3401h it takes.
    [[nodiscard]] int parameter_words() const;
    // Its data lies in 6401h and 6411h.
    [[nodiscard]] bool packs_as_analog() const { return kind == Kind::analog || kind == Kind::counter; }
    [[nodiscard]] bool takes_whole_pdo() const { return kind == Kind::ssi || kind == Kind::input_counter; }
    [[nodiscard]] bool counts() const { return kind == Kind::counter || takes_whole_pdo(); }
};

struct StationType {
    std::string_view name;
    std::string_view summary;
    int slots = 0;
    int milliamperes = 0;  // that it supplies
    bool is_eco = false;
    ModuleType own_io{};  // of a compact station

    [[nodiscard]] bool is_compact() const { return slots == 0; }
    [[nodiscard]] int pdos() const { return is_compact() ? 1 : 10; }
};

std::span<const ModuleType> module_types();
std::span<const StationType> station_types();

// By a name from those lists.
const ModuleType& module_type(std::string_view name);

}  // namespace canisle::lenze_ip20
