#include "sim/shell/terminal.hpp"

#include <histedit.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <csignal>
#include <cstdio>

#include "sim/output/verdict_text.hpp"

namespace canisle::shell {

namespace {

volatile std::sig_atomic_t caught = 0;

// While we wait for a line, a signal ends the wait, and the handlers of a running simulation never see it.
class WaitingForInput {
public:
    WaitingForInput() {
        caught = 0;
        struct sigaction action = {};
        action.sa_handler = [](int number) { caught = number; };
        for (std::size_t i = 0; i < numbers.size(); ++i) {
            sigaction(numbers[i], nullptr, &before_[i]);
            if (before_[i].sa_handler != SIG_IGN) sigaction(numbers[i], &action, nullptr);
        }
    }
    ~WaitingForInput() {
        for (std::size_t i = 0; i < numbers.size(); ++i) sigaction(numbers[i], &before_[i], nullptr);
    }
    WaitingForInput(const WaitingForInput&) = delete;
    WaitingForInput& operator=(const WaitingForInput&) = delete;

private:
    static constexpr std::array numbers{SIGINT, SIGTERM, SIGHUP};
    std::array<struct sigaction, numbers.size()> before_{};
};

void print_in_columns(const Words& words) {
    winsize size{};
    const std::size_t screen =
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
    std::size_t width = 0;
    for (const std::string& word : words) width = std::max(width, word.size() + 2);
    const std::size_t columns = std::max<std::size_t>(1, screen / width);
    for (std::size_t i = 0; i < words.size(); ++i)
        std::printf("%s%-*s", i % columns == 0 ? "\n" : "", static_cast<int>(width),
                    printable(words[i]).c_str());
    std::puts("");
}

class Editor {
public:
    explicit Editor(const Interpreter& interpreter) : interpreter_(interpreter) {
        std::setlocale(LC_CTYPE, "");
        // With standard output in a file or a pipe, the user must still see what they type.
        editor_ = el_init("canisle", stdin, isatty(STDOUT_FILENO) != 0 ? stdout : stderr, stderr);
        if (editor_ == nullptr || history_ == nullptr) throw EnvironmentError("cannot set up the terminal");
        history(history_, &event_, H_SETSIZE, 1000);
        history(history_, &event_, H_SETUNIQUE, 1);
        el_set(editor_, EL_CLIENTDATA, this);
        el_set(editor_, EL_EDITOR, "emacs");
        el_set(editor_, EL_SIGNAL, 1);
        el_set(editor_, EL_HIST, history, history_);
        el_set(
            editor_, EL_PROMPT, +[](EditLine* editor) { return of(editor).prompt_.data(); });
        el_set(
            editor_, EL_ADDFN, "complete", "Complete the word",
            +[](EditLine* editor, int /*key*/) { return of(editor).complete(); });
        el_set(editor_, EL_BIND, "^I", "complete", nullptr);
        el_set(editor_, EL_BIND, "^R", "em-inc-search-prev", nullptr);
        el_set(editor_, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
        el_set(editor_, EL_BIND, "\\e[3~", "ed-delete-next-char", nullptr);
        // As a key, Ctrl-C cannot slip between two reads, nor hit the rest of a pipeline.
        el_set(editor_, EL_SETTY, "-d", "-intr", nullptr);
        el_set(
            editor_, EL_ADDFN, "abandon", "Abandon the line", +[](EditLine*, int) -> unsigned char {
                caught = SIGINT;
                return CC_EOF;
            });
        el_set(editor_, EL_BIND, "^C", "abandon", nullptr);
        el_source(editor_, nullptr);
    }
    ~Editor() {
        el_end(editor_);
        history_end(history_);
    }
    Editor(const Editor&) = delete;
    Editor& operator=(const Editor&) = delete;

    std::optional<std::string> read_line() {
        prompt_ = interpreter_.prompt();
        const WaitingForInput waiting;
        el_set(editor_, EL_PREP_TERM, 1);  // before the prompt invites any key
        int count = 0;
        const char* line = el_gets(editor_, &count);
        if (line == nullptr || caught != 0) {
            std::puts(caught == SIGINT ? "^C" : "");
            return caught == SIGINT ? std::optional<std::string>{""} : std::nullopt;
        }
        if (!trimmed(line).empty()) history(history_, &event_, H_ENTER, line);
        return line;
    }

private:
    static Editor& of(EditLine* editor) {
        void* self = nullptr;
        el_get(editor, EL_CLIENTDATA, &self);
        return *static_cast<Editor*>(self);
    }

    unsigned char complete() {
        const LineInfo* info = el_line(editor_);
        const std::string line{info->buffer, info->cursor};
        const Words words = interpreter_.complete(line);
        if (words.empty()) return CC_ERROR;
        const std::string& first = words.front();
        std::string common{
            first.begin(),
            std::mismatch(first.begin(), first.end(), words.back().begin(), words.back().end()).first};
        if (words.size() == 1 && !common.ends_with('.') && !common.ends_with('=')) common += ' ';
        const std::size_t typed = line.size() - (line.find_last_of(" \t") + 1);
        if (common.size() > typed)
            return el_insertstr(editor_, common.c_str() + typed) == 0 ? CC_REFRESH : CC_ERROR;
        print_in_columns(words);
        return CC_REDISPLAY;
    }

    const Interpreter& interpreter_;
    std::string prompt_;
    ::History* history_ = history_init();
    HistEvent event_{};
    EditLine* editor_ = nullptr;
};

std::optional<std::string> read_plain_line() {
    const WaitingForInput waiting;
    std::string line;
    int letter = 0;
    while ((letter = std::getchar()) != EOF && letter != '\n') line += static_cast<char>(letter);
    if (caught != 0 || (letter == EOF && line.empty())) return std::nullopt;
    return line.starts_with("\xEF\xBB\xBF") ? line.substr(3) : line;
}

}  // namespace

void converse(Interpreter& interpreter, const std::string& greeting) {
    std::optional<Editor> editor;
    if (isatty(STDIN_FILENO) != 0) {
        editor.emplace(interpreter);
        std::puts(printable(greeting).c_str());
        std::puts("`help` lists the commands, and Tab completes them.");
    }
    while (!interpreter.has_quit()) {
        std::fflush(stdout);
        const std::optional<std::string> line = editor ? editor->read_line() : read_plain_line();
        if (!line) break;
        interpreter.execute(*line);
    }
}

}  // namespace canisle::shell
