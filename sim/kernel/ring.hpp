#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace canisle {

// A double-ended queue that, unlike std::deque, stops allocating once it has reached its working size.
template <class Item>
class Ring {
public:
    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] std::size_t size() const { return size_; }

    Item& operator[](std::size_t index) { return items_[(head_ + index) & (items_.size() - 1)]; }
    const Item& operator[](std::size_t index) const { return items_[(head_ + index) & (items_.size() - 1)]; }
    Item& front() { return items_[head_]; }
    [[nodiscard]] const Item& front() const { return items_[head_]; }
    Item& back() { return (*this)[size_ - 1]; }

    void push_back(Item item) {
        make_room();
        (*this)[size_++] = std::move(item);
    }
    void pop_front() {
        head_ = (head_ + 1) & (items_.size() - 1);
        --size_;
    }
    void pop_back() { --size_; }
    void clear() { size_ = 0; }

private:
    void make_room() {
        if (size_ < items_.size()) return;
        std::vector<Item> larger(std::max<std::size_t>(4, 2 * size_));
        for (std::size_t i = 0; i < size_; ++i) larger[i] = std::move((*this)[i]);
        items_ = std::move(larger);
        head_ = 0;
    }

    std::vector<Item> items_;
    std::size_t head_ = 0;
    std::size_t size_ = 0;
};

}  // namespace canisle
