#include "sim/can/master_end.hpp"

namespace canisle {

MasterEnd::MasterEnd(Cable& cable, bool listener)
    : cable_(cable),
      chip_(cable, 0, "master", *this),
      listener_(cable, 0, "listener", nobody_),
      arrivals_(cable.frames.subscribe([this](const FrameEvent& event) {
          if (event.at_master) frames.notify(event);
      })) {
    chip_.set_queue_depth(queue_depth);
    chip_.accept_only({});
    chip_.start(cable.bit_rate());
    listener_.accept_only({});
    if (listener) listener_.start(cable.bit_rate());
}

}  // namespace canisle
