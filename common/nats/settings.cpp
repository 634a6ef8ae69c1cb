#include "common/nats/settings.hpp"

#include "core/base/text.hpp"

namespace lem::broker {

void add_servers(Settings& settings, std::string_view urls) {
  constexpr std::string_view secure = "nats+tls://";
  for (std::size_t end = 0; end != std::string_view::npos; urls.remove_prefix(end + 1)) {
    end = urls.find(',');
    std::string_view url = urls.substr(0, end);
    while (url.starts_with(' ')) url.remove_prefix(1);
    if (url.find('@') != std::string_view::npos)
      throw Error(ErrorKind::invalid, "a broker's address cannot hold a user or a password");
    const bool tls = url.starts_with(secure);
    const net::Address address =
        net::parse_address(tls ? "nats://" + std::string(url.substr(secure.size())) : std::string(url), 4222);
    if (address.scheme != net::Scheme::nats)
      throw Error(ErrorKind::invalid, quote(url) + " is not a nats:// or nats+tls:// address");
    settings.tls = settings.tls || tls;
    settings.servers.push_back(address);
  }
}

}  // namespace lem::broker
