#include "models/parts/sensors.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>

#include "sim/kernel/portable_math.hpp"

namespace canisle::parts {

namespace {

constexpr double zero_celsius = 273.15;

// The constant term comes first.
double polynomial(double x, std::initializer_list<double> coefficients) {
    double sum = 0;
    for (auto term = std::rbegin(coefficients); term != std::rend(coefficients); ++term)
        sum = sum * x + *term;
    return sum;
}

double platinum(double t) {
    return polynomial(t, {1, 3.9083e-3, -5.775e-7}) + (t < 0 ? -4.183e-12 * (t - 100) * t * t * t : 0);
}

double nickel(double t) { return polynomial(t, {1, 5.485e-3, 6.65e-6, 0, 2.805e-11, 0, -2e-17}); }

double kty84(double t) {
    static constexpr std::array<double, 35> every_ten_degrees{
        359,  391,  424,  460,  498,  538,  581,  626,  672,  722,  773,  826,
        882,  940,  1000, 1062, 1127, 1194, 1262, 1334, 1407, 1482, 1560, 1640,
        1722, 1807, 1893, 1982, 2073, 2166, 2261, 2357, 2452, 2542, 2624};
    const double place = (t + 40) / 10;
    const std::size_t row = std::min(static_cast<std::size_t>(place), every_ten_degrees.size() - 2);
    const double low = every_ten_degrees[row];
    return low + (place - static_cast<double>(row)) * (every_ten_degrees[row + 1] - low);
}

// The thermocouples give millivolts.
double type_j(double t) {
    if (t <= 760) {
        return polynomial(t, {0, 5.0381187815e-2, 3.047583693e-5, -8.568106572e-8, 1.3228195295e-10,
                              -1.7052958337e-13, 2.0948090697e-16, -1.2538395336e-19, 1.5631725697e-23});
    }
    return polynomial(t, {2.9645625681e2, -1.4976127786, 3.1787103924e-3, -3.1847686701e-6, 1.5720819004e-9,
                          -3.0691369056e-13});
}

double type_k(double t) {
    if (t <= 0) {
        return polynomial(t, {0, 3.9450128025e-2, 2.3622373598e-5, -3.2858906784e-7, -4.9904828777e-9,
                              -6.7509059173e-11, -5.7410327428e-13, -3.1088872894e-15, -1.0451609365e-17,
                              -1.9889266878e-20, -1.6322697486e-23});
    }
    return polynomial(t, {-1.7600413686e-2, 3.8921204975e-2, 1.8558770032e-5, -9.9457592874e-8,
                          3.1840945719e-10, -5.6072844889e-13, 5.6075059059e-16, -3.2020720003e-19,
                          9.7151147152e-23, -1.2104721275e-26}) +
           0.1185976 * portable::exp(-1.183432e-4 * (t - 126.9686) * (t - 126.9686));
}

double type_n(double t) {
    if (t <= 0) {
        return polynomial(t, {0, 2.6159105962e-2, 1.0957484228e-5, -9.3841111554e-8, -4.6412039759e-11,
                              -2.6303357716e-12, -2.2653438003e-14, -7.6089300791e-17, -9.3419667835e-20});
    }
    return polynomial(
        t, {0, 2.5929394601e-2, 1.571014188e-5, 4.3825627237e-8, -2.5261169794e-10, 6.4311819339e-13,
            -1.0063471519e-15, 9.9745338992e-19, -6.0863245607e-22, 2.0849229339e-25, -3.0682196151e-29});
}

double type_r(double t) {
    if (t <= 1064.18) {
        return polynomial(t, {0, 5.28961729765e-3, 1.39166589782e-5, -2.38855693017e-8, 3.56916001063e-11,
                              -4.62347666298e-14, 5.00777441034e-17, -3.73105886191e-20, 1.57716482367e-23,
                              -2.81038625251e-27});
    }
    if (t <= 1664.5) {
        return polynomial(t, {2.95157925316, -2.52061251332e-3, 1.59564501865e-5, -7.64085947576e-9,
                              2.05305291024e-12, -2.93359668173e-16});
    }
    return polynomial(
        t, {1.52232118209e2, -2.68819888545e-1, 1.71280280471e-4, -3.45895706453e-8, -9.34633971046e-15});
}

double type_s(double t) {
    if (t <= 1064.18) {
        return polynomial(t, {0, 5.40313308631e-3, 1.2593428974e-5, -2.32477968689e-8, 3.22028823036e-11,
                              -3.31465196389e-14, 2.55744251786e-17, -1.25068871393e-20, 2.71443176145e-24});
    }
    if (t <= 1664.5) {
        return polynomial(
            t, {1.32900444085, 3.34509311344e-3, 6.54805192818e-6, -1.64856259209e-9, 1.29989605174e-14});
    }
    return polynomial(
        t, {1.46628232636e2, -2.58430516752e-1, 1.63693574641e-4, -3.30439046987e-8, -9.43223690612e-15});
}

double type_t(double t) {
    if (t <= 0) {
        return polynomial(
            t, {0, 3.8748106364e-2, 4.4194434347e-5, 1.1844323105e-7, 2.0032973554e-8, 9.0138019559e-10,
                2.2651156593e-11, 3.6071154205e-13, 3.8493939883e-15, 2.8213521925e-17, 1.4251594779e-19,
                4.8768662286e-22, 1.079553927e-24, 1.3945027062e-27, 7.9795153927e-31});
    }
    return polynomial(t, {0, 3.8748106364e-2, 3.329222788e-5, 2.0618243404e-7, -2.1882256846e-9,
                          1.0996880928e-11, -3.0815758772e-14, 4.547913529e-17, -2.7512901673e-20});
}

struct Curve {
    double (*shape)(double);
    double factor;
    TemperatureSpan span;
};

const Curve& curve_of(Sensor sensor) {
    static constexpr Curve curves[] = {{platinum, 100, {-200, 850}},
                                       {platinum, 1000, {-200, 850}},
                                       {nickel, 100, {-60, 250}},
                                       {nickel, 1000, {-60, 250}},
                                       {[](double t) {
                                            return polynomial(t - 25, {1, 7.88e-3, 1.937e-5});
                                        },
                                        2000,
                                        {-50, 150}},
                                       {kty84, 1, {-40, 300}},
                                       {type_j, 1e-3, {-210, 1200}},
                                       {type_k, 1e-3, {-270, 1372}},
                                       {type_n, 1e-3, {-270, 1300}},
                                       {type_r, 1e-3, {-50, 1768.1}},
                                       {type_s, 1e-3, {-50, 1768.1}},
                                       {type_t, 1e-3, {-270, 400}}};
    return curves[static_cast<int>(sensor)];
}

bool is_temperature(Quantity quantity) {
    return quantity.unit == Unit::celsius || quantity.unit == Unit::none;
}

}  // namespace

TemperatureSpan span_of(Sensor sensor) { return curve_of(sensor).span; }

double response(Sensor sensor, double temperature) {
    const Curve& curve = curve_of(sensor);
    const double within = std::clamp(temperature, curve.span.least, curve.span.most);
    const double value = curve.shape(within);
    if (within == temperature) return curve.factor * value;
    const double inwards = temperature < within ? 1 : -1;
    return curve.factor *
           (value + (curve.shape(within + inwards) - value) * inwards * (temperature - within));
}

double temperature_of(Sensor sensor, double value) {
    // Tables round their ends, and those must still count as within.
    constexpr double margin = 0.05;
    const TemperatureSpan span = span_of(sensor);
    if (value < response(sensor, span.least - margin)) return -HUGE_VAL;
    if (value > response(sensor, span.most + margin)) return HUGE_VAL;
    double low = span.least;
    double high = span.most;
    while (high - low > 1e-6) {
        const double middle = (low + high) / 2;
        (response(sensor, middle) < value ? low : high) = middle;
    }
    return (low + high) / 2;
}

Quantity electrical(Sensor sensor, Quantity at_terminal, double junction) {
    const Unit unit = is_thermocouple(sensor) ? Unit::volt : Unit::ohm;
    if (!is_temperature(at_terminal)) return {at_terminal.unit == unit ? at_terminal.value : 0, unit};
    return {response(sensor, at_terminal.value) - (unit == Unit::volt ? response(sensor, junction) : 0),
            unit};
}

double measured_temperature(Sensor sensor, Quantity at_terminal, double junction, double believed_junction) {
    const TemperatureSpan span = span_of(sensor);
    const bool compensated = !is_thermocouple(sensor) || junction == believed_junction;
    if (is_temperature(at_terminal) && compensated && at_terminal.value >= span.least &&
        at_terminal.value <= span.most) {
        return at_terminal.value;
    }
    const double compensation = is_thermocouple(sensor) ? response(sensor, believed_junction) : 0;
    return temperature_of(sensor, electrical(sensor, at_terminal, junction).value + compensation);
}

double Ntc::resistance(double temperature) const {
    const double kelvin = std::max(1.0, temperature + zero_celsius);
    return nominal_ohms * portable::exp(std::min(700.0, beta * (1 / kelvin - 1 / nominal_kelvin)));
}

double Ntc::temperature(double resistance) const {
    if (resistance <= 0) return HUGE_VAL;
    const double inverse = 1 / nominal_kelvin + portable::log(resistance / nominal_ohms) / beta;
    return inverse <= 0 ? HUGE_VAL : 1 / inverse - zero_celsius;
}

}  // namespace canisle::parts
