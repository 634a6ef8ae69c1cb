# shellcheck shell=bash
# Builds and runs images: with Docker if its engine answers, and otherwise with buildah, which needs neither an engine
# nor a registry. LEM_ENGINE=docker|buildah chooses, and LEM_BASE names another Debian 12 image to build on.

# shellcheck source=tools/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

engine=${LEM_ENGINE:-$(docker info >/dev/null 2>&1 && echo docker || echo buildah)}
buildah=(env STORAGE_DRIVER=vfs BUILDAH_ISOLATION=chroot buildah)

# make_base NAME: a minimal Debian 12, from the mirrors that this machine uses.
make_base() (
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  # shellcheck disable=SC2016 # apt fills these in
  mapfile -t sources < <(apt-get indextargets --format 'deb $(REPO_URI) $(CODENAME) main' 'Origin: Debian' |
    grep -E ' bookworm(-updates|-security)? ' | sort -u)
  as_root mmdebstrap --quiet --variant=minbase --dpkgopt='path-exclude=/usr/share/man/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' bookworm "$folder/base.tar" "${sources[@]}"
  container=$(as_root "${buildah[@]}" from scratch)
  as_root "${buildah[@]}" add --quiet "$container" "$folder/base.tar" /
  as_root "${buildah[@]}" config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  as_root "${buildah[@]}" commit --quiet --rm --format docker "$container" "$1" >/dev/null
)

# build_image NAME FOLDER [FLAGS]
build_image() {
  if [[ $engine == docker ]]; then
    docker build --tag "$1" --build-arg "BASE=${LEM_BASE:-debian:bookworm-slim}" "${@:3}" "$2"
    return
  fi
  install_packages "${buildah_packages[@]}"
  local base=${LEM_BASE:-localhost/lemstream-base} cache shared=()
  [[ -n ${LEM_BASE:-} ]] || as_root "${buildah[@]}" inspect --type image "$base" >/dev/null 2>&1 || make_base "$base"
  # Only root shares its compiler cache with the build, which would leave root's files in anybody else's.
  if ((EUID == 0)) && cache=$(ccache --get-config cache_dir 2>/dev/null) && [[ -d $cache ]]; then
    shared=(--volume "$cache:/root/.cache/ccache")
  fi
  # The OCI format has no health check.
  as_root "${buildah[@]}" bud --format docker --pull-never --tag "$1" --build-arg "BASE=$base" "${shared[@]}" "${@:3}" "$2"
}

# describe_image NAME FIELD: prints a list from the image's configuration, one item a line.
describe_image() {
  if [[ $engine == docker ]]; then
    docker image inspect --format "{{range .Config.$2}}{{println .}}{{end}}" "$1"
  else
    as_root "${buildah[@]}" inspect --type image --format "{{range .Docker.Config.$2}}{{println .}}{{end}}" "$1"
  fi | grep .
}

# run_in_image NAME COMMAND...: in a container that has only a loopback of its own, with this folder's scripts in /tools.
run_in_image() {
  local tools container status=0
  tools=$(realpath "$(dirname "${BASH_SOURCE[0]}")"):/tools:ro
  if [[ $engine == docker ]]; then
    docker run --rm --network none --volume "$tools" "$@"
    return
  fi
  container=$(as_root "${buildah[@]}" from --pull-never "$1")
  as_root unshare --net sh -c 'ip link set lo up && exec "$@"' - \
    "${buildah[@]}" run --volume "$tools" "$container" -- "${@:2}" || status=$?
  as_root "${buildah[@]}" rm "$container" >/dev/null
  return $status
}

remove_image() {
  if [[ $engine == docker ]]; then docker rmi "$1"; else as_root "${buildah[@]}" rmi "$1"; fi >/dev/null
}
