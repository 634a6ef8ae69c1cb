# A gateway and a simulated device, to try: docker compose -f config/container/compose.yaml up --build
# Then open http://127.0.0.1:7120. trial.toml admits anybody, which is why the ports are on 127.0.0.1.
name: lemstream

x-confined: &confined
  build: ../..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  gateway:
    <<: *confined
    command: [lemd, --config, /etc/lemstream/trial.toml]
    ports:
      - 127.0.0.1:7118:7118
      - 127.0.0.1:7119:7119
      - 127.0.0.1:7120:7120
    volumes:
      - data:/var/lib/lemstream
    stop_grace_period: 30s

  device:
    <<: *confined
    command: [lem, sim, --to, "tcp://gateway:7118", --stream, feeder1]
    init: true
    healthcheck:
      disable: true
    depends_on:
      gateway:
        condition: service_healthy

volumes:
  data:
