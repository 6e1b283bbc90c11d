#pragma once

#include <string>
#include <string_view>

namespace canisle {

// A file that is written as a run goes on. Only whole records reach the disk, so whatever ends the program
// leaves it readable. Opening and writing throw EnvironmentError.
class OutputFile {
public:
    // A `live` file gets each record at once, for those who watch it grow.
    explicit OutputFile(std::string path, bool live = false);
    ~OutputFile();
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;

    void write(std::string_view record);
    void flush();

private:
    [[noreturn]] void fail() const;

    std::string path_;
    bool live_;
    int descriptor_;
    std::string waiting_;
};

}  // namespace canisle
