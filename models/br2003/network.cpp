#include "models/br2003/network.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

namespace {

constexpr Duration announcement_period = 1s;
constexpr Duration wait_for_master = 5s;
constexpr std::uint32_t first_traffic_id = 222;
constexpr std::uint32_t last_traffic_id = 1760;

}  // namespace

Network::Network(Island& island, const Parameters& parameters, ObjectPlan& plan,
                 std::function<void()> renew_plan, std::function<void()> changed)
    : island_(island),
      parameters_(parameters),
      plan_(plan),
      renew_plan_(std::move(renew_plan)),
      changed_(std::move(changed)),
      announcement_(island.firmware_clock(), [this] { announce(); }),
      class_0_(island.firmware_clock(), [this] { enter(State::operating); }),
      dbt_timeout_(island.firmware_clock(),
                   [this] {
                       renew_plan_();
                       finish_preparing();
                   }),
      life_(island.firmware_clock(), [this] {
          island_.report_mistake(
              "guarding-too-rare",
              fmt::format(
                  "no life guarding came for {}, so the node reset its outputs and waits for the NMT master",
                  to_text(life_time_)));
          enter(State::disconnected);
      }) {}

void Network::start(int module_id) {
    module_id_ = module_id;
    has_master_ = false;
    enter(State::disconnected);
}

void Network::stop() {
    state_ = State::disconnected;
    node_ = 0;
    guard_id_ = 0;
    selected_ = false;
    for (Timer* timer : {&announcement_, &class_0_, &dbt_timeout_, &life_}) timer->stop();
}

void Network::force(State state) {
    if (state == State::disconnected) return start(module_id_);
    enter(state);
}

void Network::enter(State state) {
    if (state == State::disconnected) stop();
    for (Timer* timer : {&announcement_, &class_0_, &dbt_timeout_}) timer->stop();
    state_ = state;
    changed_();
    if (state == State::disconnected) announce();
}

void Network::announce() {
    // Unacknowledged, the last one is still trying.
    if (island_.chip().queued() == 0) send(telegram::IdentifyNode{});
    announcement_.start(announcement_period);
}

void Network::receive(const Frame& frame) {
    if (frame.remote && guard_id_ != 0 && frame.id == guard_id_) return answer_guarding();
    const bool is_traffic = frame.id >= first_traffic_id && frame.id <= last_traffic_id;
    if (is_traffic && state_ == State::disconnected && !has_master_ && !class_0_.running())
        class_0_.start(wait_for_master);
    if (const auto message = telegram::decode(frame))
        std::visit([this](const auto& known) { take(known); }, *message);
}

void Network::take(const telegram::IdentifyRemoteNodes& message) {
    if (state_ != State::disconnected || module_id_ < message.lowest || module_id_ > message.highest) return;
    has_master_ = true;
    class_0_.stop();
    announce();
}

void Network::take(const telegram::Select& message) {
    const bool by_name = !message.name.empty();
    const bool in_class_0 = state_ == State::operating && node_ == 0;
    selected_ = !in_class_0 && (by_name ? message.name == fmt::format("BRCIO{:02}", module_id_)
                                        : message.module_id == module_id_);
    if (!selected_) return;
    has_master_ = true;
    guard_id_ = 0;
    life_.stop();
    enter(State::connecting);
    send(telegram::Selected{by_name, parameters_.guard_time(),
                            static_cast<int>(parameters_.get(P::life_time_factor)), 2, module_id_});
}

void Network::take(const telegram::Assign& message) {
    if (!selected_) return;
    selected_ = false;
    const bool guards = message.network_class == 2;
    const bool valid =
        message.node != 0 && (guards ? message.guard_id != 0 && message.guard_id <= Frame::last_standard_id
                                     : message.network_class == 1);
    send(telegram::Confirmation{false, message.node, valid ? 0 : 1});
    if (!valid) {
        island_.report_mistake("bad-connect", telegram::describe(message) + " is refused");
        return enter(State::disconnected);
    }
    node_ = message.node;
    guard_id_ = guards ? message.guard_id : 0;
    life_time_ = 2 * message.life_time_factor * message.guard_time;
    toggle_ = true;
    enter(State::preparing);
}

void Network::take(const telegram::Prepare& message) {
    if (node_ == 0 || message.node != node_ || state_ < State::preparing) return;
    enter(State::preparing);
    if (message.keeps_objects) return finish_preparing();
    renew_plan_();
    plan_.limit_receive_objects(most_receive_objects_with_dbt);
    next_object_ = 0;
    second_half_ = false;
    request_object();
}

void Network::request_object() {
    if (next_object_ == plan_.objects.size()) return finish_preparing();
    const CanObject& object = plan_.objects[next_object_];
    const auto priority =
        parameters_.get(P(static_cast<int>(P::first_priority) + static_cast<int>(object.kind)));
    send(second_half_ ? telegram::ObjectRequest{true, object.name.substr(7), static_cast<int>(priority)}
                      : telegram::ObjectRequest{false, object.name.substr(0, 7)});
    dbt_timeout_.start(island_.options().duration("dbt_timeout"));
}

// An object that the DBT master refuses keeps the identifier that it had.
void Network::take(const telegram::ObjectAnswer& message) {
    if (!dbt_timeout_.running() || message.to_second_half != second_half_) return;
    if (second_half_ && message.error == 0 && message.id >= 1 && message.id <= last_traffic_id) {
        plan_.objects[next_object_].id = message.id;
        plan_.objects[next_object_].least_inhibit = message.inhibit;
    }
    second_half_ = !second_half_ && message.error == 0;
    if (!second_half_) ++next_object_;
    request_object();
}

void Network::finish_preparing() {
    enter(State::prepared);
    send(telegram::Confirmation{true, node_, 0});
}

void Network::take(const telegram::Control& message) {
    using Action = telegram::Control::Action;
    if (node_ == 0 || (message.node != 0 && message.node != node_)) return;
    if (message.action == Action::disconnect) return enter(State::disconnected);
    if (state_ >= State::prepared)
        return enter(message.action == Action::start ? State::operating : State::prepared);
    if (message.node != 0)
        island_.report_mistake("not-prepared",
                               telegram::describe(message) + " came before the node was prepared");
}

void Network::answer_guarding() {
    if (!island_.faults().stuck_toggle) toggle_ = !toggle_;
    island_.send(telegram::guard_answer(guard_id_, state_, toggle_));
    if (life_time_ > 0ns) life_.start(life_time_);
}

std::string Network::hint() const {
    if (state_ == State::operating) return {};
    if (state_ != State::disconnected || has_master_)
        return "it is in a class 1 or 2 network, and waits for the NMT master to connect, prepare and start "
               "it";
    if (class_0_.running()) return "it gives an NMT master 5 s to answer before it starts in class 0";
    return "it starts only 5 s after it has seen a frame with an identifier from 222 to 1760 (0x0DE to "
           "0x6E0); the step cal_start sends some";
}

}  // namespace canisle::br2003
