// Listeners, called in the order in which they subscribed. Either side may be destroyed first, and a
// listener may subscribe or unsubscribe during a notification; a new one hears only later ones.
#pragma once

#include <functional>
#include <memory>
#include <vector>

namespace canisle {

// Keeps a listener subscribed for as long as it lives.
class [[nodiscard]] Subscription {
public:
    struct Link {
        bool alive = true;
    };

    Subscription() = default;
    explicit Subscription(std::shared_ptr<Link> link) : link_(std::move(link)) {}
    Subscription(Subscription&&) noexcept = default;
    Subscription& operator=(Subscription&& other) noexcept {
        cancel();
        link_ = std::move(other.link_);
        return *this;
    }
    ~Subscription() { cancel(); }

    void cancel() {
        if (link_) link_->alive = false;
        link_.reset();
    }

private:
    std::shared_ptr<Link> link_;
};

template <class... Arguments>
class Notifier {
public:
    using Listener = std::function<void(Arguments...)>;

    Subscription subscribe(Listener listener) {
        sweep();
        links_.push_back(std::make_shared<Link>(std::move(listener)));
        return Subscription{links_.back()};
    }

    void notify(Arguments... arguments) {
        bool found_dead = false;
        ++depth_;
        for (std::size_t i = 0, count = links_.size(); i < count; ++i) {
            if (links_[i]->alive) {
                links_[i]->listener(arguments...);
            } else {
                found_dead = true;
            }
        }
        --depth_;
        if (found_dead) sweep();
    }

    [[nodiscard]] bool has_listeners() const {
        for (const auto& link : links_) {
            if (link->alive) return true;
        }
        return false;
    }

private:
    struct Link : Subscription::Link {
        explicit Link(Listener function) : listener(std::move(function)) {}
        Listener listener;
    };

    void sweep() {
        if (depth_ == 0) std::erase_if(links_, [](const auto& link) { return !link->alive; });
    }

    std::vector<std::shared_ptr<Link>> links_;
    int depth_ = 0;
};

}  // namespace canisle
