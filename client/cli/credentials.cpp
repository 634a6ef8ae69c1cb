#include "client/cli/certificates.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>

#include "client/cli/command.hpp"
#include "client/formats/base/output.hpp"

namespace lem::cli {
namespace {

namespace fs = std::filesystem;

struct Credentials {
  std::string folder;
  std::vector<std::string> hosts;
  std::vector<std::string> tokens;
  std::vector<std::string> clients;
  int days = 3650;
  formats::OutputOptions output;
};

struct File {
  std::string name;
  std::string content;
  bool secret = true;
};

void check_file_name(const std::string& name) {
  if (name.empty() || name.starts_with('.') || name.find_first_of("/'\"\\") != std::string::npos ||
      printable(name) != name) {
    throw UsageError(quote(name) + " cannot be the name of a file");
  }
}

void write_all(const Credentials& options, const std::vector<File>& files) {
  std::error_code ignored;  // the first write says why
  fs::create_directories(options.folder, ignored);
  std::vector<std::unique_ptr<formats::Output>> outputs;
  for (const File& file : files) {
    const mode_t usual = umask(file.secret ? 0027 : 0022);
    outputs.push_back(std::make_unique<formats::Output>(fs::path(options.folder) / file.name, options.output));
    umask(usual);
    outputs.back()->write(file.content);
  }
  for (const auto& output : outputs) output->commit();
}

int make_credentials(const Credentials& options) {
  if (options.hosts.empty() && options.tokens.empty() && options.clients.empty())
    throw UsageError("give --host, --token or --client");
  if (options.days < 1 || options.days > 36'500) throw UsageError("--days must be from 1 to 36500");
  const std::string folder = fs::absolute(options.folder).lexically_normal() / "";
  if (folder.find('\'') != std::string::npos || printable(folder) != folder)
    throw UsageError("choose a folder without quotes in its name");
  std::vector<File> files;
  std::string toml;
  const auto add_identity = [&](const std::string& name, std::span<const std::string> names) {
    const Identity identity = make_identity(names, std::chrono::days(options.days));
    files.push_back({name + ".crt", identity.certificate, false});
    files.push_back({name + ".key", identity.key});
  };
  if (!options.hosts.empty()) {
    add_identity("server", options.hosts);
    toml += fmt::format("\n[tls]\ncertificate = '{0}server.crt'\nkey = '{0}server.key'\n", folder);
  }
  for (const std::string& name : options.tokens) {
    check_file_name(name);
    files.push_back({name + ".token", make_token() + "\n"});
    toml += fmt::format("\n[[tokens]]\nname = '{1}'\nfile = '{0}{1}.token'\nread = ['*']\n# publish = ['*']\n", folder,
                        name);
  }
  for (const std::string& name : options.clients) {
    check_file_name(name);
    add_identity(name, {&name, 1});
    toml += fmt::format("\n# To admit {1}, give a tls:// listener: client_ca = '{0}{1}.crt'\n", folder, name);
  }
  write_all(options, files);
  formats::Output out("-");
  out.write(toml);
  out.commit();
  return 0;
}

}  // namespace

void add_credentials(App& app) {
  Command& command = app.add_command(
      "credentials", "Make certificates and tokens, and print the configuration that uses them.",
      {"lem credentials /etc/lemstream --host gateway1.example.com --token scada >> /etc/lemstream/lemd.toml",
       "lem credentials . --client historian"});
  auto& options = command.state<Credentials>();
  command.positional("FOLDER", options.folder, "Where the files go").required();
  command.option("--host", "NAME", options.hosts,
                 "Make server.crt and server.key for this name or address; may be repeated");
  command.option("--token", "NAME", options.tokens, "Make NAME.token; may be repeated");
  command.option("--client", "NAME", options.clients, "Make a client's NAME.crt and NAME.key; may be repeated");
  command.option("--days", "DAYS", options.days, "How long certificates last (default 3650)");
  command.flag("-f,--force", options.output.force, "Replace files that exist");
  command.on_run([&options] { return make_credentials(options); });
}

}  // namespace lem::cli
