// Bounds on what a scenario may ask for, far above real use. docs/scenarios.md lists them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace canisle::limits {

inline constexpr std::size_t scenario_bytes = std::size_t{16} << 20;
inline constexpr std::size_t include_depth = 16;
inline constexpr std::size_t included_files = 256;
inline constexpr std::size_t islands = 1024;
inline constexpr std::size_t modules_per_rack = 1024;
inline constexpr std::size_t steps = 1'000'000;
inline constexpr std::size_t expanded_bytes = std::size_t{64} << 20;
inline constexpr std::uint64_t steps_per_instant = 1'000'000;
inline constexpr std::size_t lasting_jobs = 10'000;
inline constexpr std::size_t runs = 100'000;

}  // namespace canisle::limits
