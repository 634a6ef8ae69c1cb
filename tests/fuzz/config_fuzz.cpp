// The daemon's configuration file. It is only parsed: nothing that it names is opened.
#include "server/config/config.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace lem::fuzz {

std::vector<Bytes> seeds() {
  std::vector<Bytes> all =
      texts({"[[channels]]\nmatch='*/C?'\nprofile='paper'\nblock_size=8\ndictionary_size=1\nalpha=0.5\ntolerance=1\n"
             "transform='delta'\nrange='0:360'\n[[channels]]\nmax_error=0.5\n",
             "threads=2\n[limits]\nmax_streams=9\nidle_timeout='1min'\n[log]\nlevel='debug'\nformat='json'\n",
             "originals={enabled=false,max_size='1MB'}\njournal.sync_interval='1s'\n"});
  all.push_back(project_file("config/lemd.toml"));
  return all;
}

void run(ByteView input, std::uint8_t /*choice*/) {
  accepts([&] { static_cast<void>(server::parse_config(as_text(input), "lemd.toml")); });
}

}  // namespace lem::fuzz
