// Steps that inject, list and clear faults.
#include "sim/scenario/steps/stage.hpp"

namespace canisle {

namespace {

class InjectedFault final : public Job {
public:
    explicit InjectedFault(std::weak_ptr<FaultBoard::Injection> injection)
        : injection_(std::move(injection)) {}

    void clear() override { FaultBoard::end(*injection_.lock()); }
    [[nodiscard]] bool is_over() const override {
        const auto injection = injection_.lock();
        return !injection || FaultBoard::has_ended(*injection);
    }

private:
    std::weak_ptr<FaultBoard::Injection> injection_;
};

Action read_injection(const Json& step, Stage& stage) {
    return at_once([&stage, fault = read_fault(step, stage.world()), label = stage.declare_label(step)] {
        stage.launch(label, std::make_unique<InjectedFault>(stage.faults().inject(fault, label)));
    });
}

void require_true(const Json& value) {
    if (!value.as_bool()) value.fail(in_quotes(value.key()) + " can only be true");
}

Action read_listing(const Json& step, Stage& stage) {
    require_true(step.at("faults"));
    return [&stage](Ending& ending) {
        Json list = Json::array();
        for (const auto& [fault, label, since] : stage.faults().list()) {
            Json entry = Json::object().set("fault", fault->name);
            if (!fault->target.empty()) entry.set("target", fault->target);
            if (!label.empty()) entry.set("as", label);
            list.push(entry.set("since", since.count()));
        }
        ending.succeed(std::move(list));
        return nullptr;
    };
}

Action read_clear_all(const Json& step, Stage& stage) {
    require_true(step.at("clear_all"));
    return at_once([&stage] { stage.faults().end_all(); });
}

}  // namespace

std::vector<Verb> fault_verbs() {
    return {
        {{"fault", Key::Type::choice, "Inject a fault, which may have keys of its own", false,
          names_of(fault_forms())},
         R"({"fault": "cable_break", "target": "press", "for": "1s"})",
         common_fault_keys(),
         {"target"},
         read_injection,
         true},
        {{"faults", Key::Type::flag, "List the active faults, in the shell or on the control socket"},
         R"({"faults": true})",
         {},
         {},
         read_listing},
        {{"clear_all", Key::Type::flag, "End every fault"}, R"({"clear_all": true})", {}, {}, read_clear_all},
    };
}

}  // namespace canisle
