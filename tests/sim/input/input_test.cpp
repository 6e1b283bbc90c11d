#include "sim/input/json.hpp"
#include "sim/input/text_file.hpp"
#include "sim/input/words.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/refusal.hpp"

using namespace canisle;
using namespace std::string_view_literals;
using test::refuses;

TEST_CASE("durations as people type them") {
    for (const char* text :
         {"1.5ms", "1.5 ms", "1500us", "1500µs", "1500 μs", "0.0015s", "1.5e-3s", " +1.5\u00A0ms"}) {
        CHECK(parse_duration(text) == 1500us);
    }
    CHECK(parse_duration("2min") == 120s);
    CHECK(parse_duration("1000h") == 1000h);
    CHECK(parse_duration("0") == 0s);
    CHECK(refuses([] { parse_duration("10"); }, "needs a unit: ns, us, ms, s, min or h"));
    CHECK(refuses([] { parse_duration("10V"); }, "does not fit"));
    CHECK(refuses([] { parse_duration("-1s"); }, "negative"));
    CHECK(refuses([] { parse_duration("1e18h"); }, "limit"));
    CHECK(refuses([] { parse_duration("nans"); }, "not a number"));
}

TEST_CASE("quantities") {
    CHECK(parse_quantity("12mA", Unit::ampere) == amperes(0.012));
    CHECK(parse_quantity("−20 °C", Unit::celsius) == celsius(-20));
    CHECK(parse_quantity("4.7kΩ", Unit::ohm) == ohms(4700));
    CHECK(to_text(amperes(0.012)) == "12mA");
    CHECK(to_text(1500us) == "1.5ms");
    CHECK(refuses([] { parse_quantity("1,500V", Unit::volt); }, "decimals or thousands"));
    CHECK(refuses([] { parse_quantity("1MV", Unit::volt); }, "does not fit"));
}

TEST_CASE("every encoding gives the same text") {
    for (const std::string_view bytes :
         {"a°\n"sv,
          "\xEF\xBB\xBF"
          "a°\r\n"sv,
          "a\xB0\r"sv,
          "\xFF\xFE"
          "a\0\xB0\0\n\0"sv,
          "\xFE\xFF\0a\0\xB0\0\n"sv, "a\0\xB0\0\r\0\n\0"sv, "\xFF\xFE\0\0a\0\0\0\xB0\0\0\0\n\0\0\0"sv}) {
        CHECK(decode_text(bytes) == "a°\n");
    }
    CHECK(decode_text("\x80 ü") == "€ ü");
    std::string warning;
    decode_text("{\n\xCF\xF0\xE5\xF1\xF1", Location::in("f"),
                [&](const std::string& text) { warning = text; });
    CHECK(warning.starts_with("f:2: this is not UTF-8"));
    CHECK(refuses(
        [] {
            decode_text(
                "\xFF\xFE"
                "a"sv);
        },
        "UTF-16"));
}

TEST_CASE("JSON keeps its places through comments and trailing commas") {
    const Json json = Json::parse("// one\n{ /* two\n */ \"a\": [1, \"x//y\",],\n  \"b\": {\"c\": null,},\n}",
                                  Location::in("f"));
    CHECK(json.dump() == R"({"a":[1,"x//y"],"b":{"c":null}})");
    CHECK(json.at("a").items()[1].where().text() == "f:3:14");
    CHECK(json.at("b").at("c").where().text() == "f:4:9");
}

TEST_CASE("broken JSON is refused with its place") {
    const auto parsing = [](std::string text) {
        return [text = std::move(text)] { Json::parse(text, Location::in("f")); };
    };
    CHECK(refuses(parsing("{\"a\": 1,\n \"a\": 2}"), "f:2:2: duplicate key \"a\""));
    CHECK(refuses(parsing("{\"a\": 1\n \"b\": 2}"), "f:2:"));
    CHECK(refuses(parsing("[,]"), "broken JSON"));
    CHECK(refuses(parsing("{} {}"), "broken JSON"));
    CHECK(refuses(parsing("{“a”: 1}"), "typographic"));
    CHECK(refuses(parsing(std::string(100'000, '[')), "nested deeper"));
}

TEST_CASE("integers") {
    CHECK(Json{"0x1A"}.as_integer(0, 99) == 26);
    CHECK(Json{"1Ah"}.as_integer(0, 99) == 26);
    CHECK(Json{"010"}.as_integer(0, 99) == 10);
    CHECK(refuses([] { (void)Json{1.5}.as_integer(0, 9); }, "whole number from 0 to 9"));
    CHECK(refuses([] { (void)Json{"0x100000000000000000"}.as_integer(0, 9); }, "whole number"));
}

TEST_CASE("the nearest name is suggested") {
    CHECK(suggestion("withni", {"for", "within", "from"}) == "; did you mean \"within\"?");
    CHECK(suggestion("RDIO", {"eds", "RDIO8/24"}) == "; did you mean \"RDIO8/24\"?");
    CHECK(suggestion("zzzzzz", {"for", "from"}) == "; the choices are for and from");
}
