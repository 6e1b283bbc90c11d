#pragma once

#include <string>
#include <vector>

#include "sim/scenario/verdict.hpp"

namespace canisle {

// One testcase a run.
std::string junit_xml(const std::vector<Verdict>& verdicts);

// Safe as text and in attributes of XML and HTML. What XML cannot hold at all becomes U+FFFD.
std::string markup_text(std::string_view text);

}  // namespace canisle
