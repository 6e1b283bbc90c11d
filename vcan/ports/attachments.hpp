// The ways to the cable. Each adds its ports to the hub, and works for as long as it lives. All throw
// InputError for a bad argument and EnvironmentError, saying what to do, where the machine refuses.
#pragma once

#include <memory>
#include <string>

#include "vcan/io/url.hpp"

namespace canisle::vcan {

class Hub;

class Attachment {
public:
    virtual ~Attachment() = default;
};

Url parse_bridge_url(const std::string& text, std::string_view option);

// Puts the real port into `url`.
std::unique_ptr<Attachment> listen_for_clients(Hub& hub, Url& url);

std::unique_ptr<Attachment> connect_to_bridge(Hub& hub, const Url& url);
std::unique_ptr<Attachment> offer_pty(Hub& hub, const std::string& path);
void attach_socketcan(Hub& hub, const std::string& interface);

// Serves the preload library. `address` gets what the library needs to find us.
std::unique_ptr<Attachment> serve_preload(Hub& hub, std::string& address);

// `option` is for the message.
void check_interface_name(const std::string& name, std::string_view option);

}  // namespace canisle::vcan
