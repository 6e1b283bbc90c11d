// Steps about the master command.
#include <fmt/core.h>

#include "sim/scenario/steps/stage.hpp"
#include "sim/scenario/steps/window.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

// Calls `look` now and at each news of the master, until that ends the step by returning true.
class AwaitMaster final : public Activity {
public:
    AwaitMaster(Stage& stage, Duration within, std::function<bool()> look, std::string missing,
                Ending& ending)
        : deadline_(
              stage.world().clock(), [&ending, missing = std::move(missing)] { ending.fail(missing); },
              Phase::settled) {
        if (look()) return;
        deadline_.start(within);
        watch_ = stage.master_watch().news.subscribe([this, look = std::move(look)] {
            if (look()) watch_.cancel();
        });
    }

private:
    Timer deadline_;
    Subscription watch_;
};

// A scenario is read before its master command starts; anything later can be refused at once.
void require_master(const Json& step, Stage& stage) {
    if (stage.source() != Stage::Source::scenario && stage.master_watch().process() == nullptr) {
        step.fail("this step needs a master command, and none was given behind --");
    }
    stage.master_watch().note_need(step.where());
}

Action read_expect_exit(const Json& step, Stage& stage) {
    require_master(step, stage);
    const auto status = static_cast<int>(step.at("expect_exit").as_integer(0, 255));
    stage.master_watch().note_expected_exit(status, step.where());
    return [&stage, status, within = Window::read(step, 1s).within](Ending& ending) {
        const std::string wanted = fmt::format("expected the master to exit with status {}", status);
        const auto look = [&stage, &ending, status, wanted] {
            const auto exit = stage.master_watch().take_exit();
            if (exit && exit->status != status) ending.fail(wanted + ", but it " + to_text(*exit));
            if (exit) ending.succeed();
            return exit.has_value();
        };
        return std::make_unique<AwaitMaster>(
            stage, within, look, fmt::format("{} within {}, but it did not exit", wanted, to_text(within)),
            ending);
    };
}

Action read_expect_output(const Json& step, Stage& stage) {
    require_master(step, stage);
    return [&stage, text = step.at("expect_output").as_text(),
            within = Window::read(step, 1s).within](Ending& ending) {
        const auto look = [&stage, &ending, text] {
            const auto line = stage.master_watch().take_line_with(text);
            if (line) ending.succeed(*line);
            return line.has_value();
        };
        return std::make_unique<AwaitMaster>(
            stage, within, look,
            fmt::format("expected the master to print {} within {}, but it did not", in_quotes(text),
                        to_text(within)),
            ending);
    };
}

Action read_master(const Json& step, Stage& stage) {
    const bool restarts = step.at("master").as_choice({"kill", "restart"}) == 1;
    if (restarts && stage.source() == Stage::Source::control_socket)
        step.fail("a request cannot start a program");
    require_master(step, stage);
    return at_once([&watch = stage.master_watch(), restarts] {
        watch.forget();
        if (restarts) return watch.process()->restart();
        watch.process()->kill();
    });
}

}  // namespace

std::vector<Verb> master_verbs() {
    const Key within{"within", Type::duration, "the latest time; default 1s"};
    return {
        {{"expect_exit", Type::integer, "Wait until the master command has exited with this status"},
         R"({"expect_exit": 0, "within": "1min"})",
         {within},
         {"within"},
         read_expect_exit},
        {{"expect_output", Type::text, "Wait until the master command has printed a line with this text"},
         R"({"expect_output": "node 5 lost", "within": "2s"})",
         {within},
         {"within"},
         read_expect_output},
        {{"master", Type::choice, "Kill the master command, or start it anew", false, {"kill", "restart"}},
         R"({"master": "restart"})",
         {},
         {},
         read_master},
    };
}

}  // namespace canisle
