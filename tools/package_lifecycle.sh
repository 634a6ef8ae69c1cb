#!/usr/bin/env bash
# Runs as root inside a container that has the package installed: its job, then an upgrade, a removal and a purge.
# usage: package_lifecycle.sh DEB
set -euo pipefail
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
config=/etc/lemstream/lemd.toml
enabled=/etc/systemd/system/multi-user.target.wants/lemd.service
as_service=(setpriv --reuid lemstream --regid lemstream --clear-groups --no-new-privs)
read -ra command < <(sed -n 's/^ExecStart=//p' /lib/systemd/system/lemd.service)
job() { "${as_service[@]}" "$(dirname "$0")/package_job.sh" "${command[@]}"; }
journal() { find /var/lib/lemstream -type f -exec sha256sum {} + | sort; }

[[ -L $enabled ]]
job

lem credentials /etc/lemstream --host localhost --token operator >>$config
sed -i 's/^# publish = /publish = /' $config
[[ $(stat -c '%U:%G %a' /etc/lemstream/server.key) == 'root:lemstream 640' ]]
LEM_TOKEN=$(</etc/lemstream/operator.token)
export LEM_TOKEN
edited=$(<$config)

# To dpkg and the package's scripts, installing over the same version is an upgrade.
rm $enabled
dpkg --install "$1"
[[ $(<$config) == "$edited" && ! -L $enabled ]]
job

kept=$(journal)
dpkg --remove lemstream
[[ ! -e /usr/bin/lemd && -f $config ]]
dpkg --purge lemstream
[[ ! -e $config && -f /etc/lemstream/server.key && $(journal) == "$kept" ]]
echo "an upgrade kept the configuration, and a purge the journal"
