#include "models/br2003/modules/screw_in.hpp"

#include <utility>

namespace canisle::br2003 {

void ScrewIn::restart(bool powered, Word16 undefined) {
    powered_ = powered;
    undefined_ = undefined;
    written_ = {};
    troubles_ = {};
    reset();
}

std::uint32_t ScrewIn::read_configuration(int word) {
    switch (word) {
        case 4:
        case 6: return pair(word);
        case 5:
        case 7: return pair(word - 1) & 0xFFFF;
        case 12: return status();
        case 14: return with_undefined(layout_.code << 8, 0x00FF);
        default: return single(word);
    }
}

void ScrewIn::write_configuration(int word, std::uint32_t value) {
    if (word == 5 || word == 7) {
        --word;
        value |= written_[word] & 0xFFFF0000;
    }
    configured(word, std::exchange(written_[word], value));
    notify();
}

void ScrewIn::set_converter_failed(bool failed) {
    converter_failed_ = failed;
    notify();
}

void ScrewIn::notify() const {
    if (changed) changed();
}

Word16 ScrewIn::reading(std::size_t word, std::int32_t value, Trouble trouble) {
    troubles_[word] = converter_failed_ ? Trouble::converter_error : trouble;
    return converter_failed_ ? no_value : static_cast<Word16>(value);
}

std::vector<std::string> numbered(const std::string& name, int count) {
    std::vector<std::string> names;
    for (int number = 1; number <= count; ++number) names.push_back(name + std::to_string(number));
    return names;
}

}  // namespace canisle::br2003
