# One network boot on a private bridge, which no DHCP broadcast leaves. docs/deploying.md has more.
#
#   docker compose up --build --exit-code-from client   ends with the client's status
#   docker compose up --build                           stays up; the trace is at http://127.0.0.1:16686/
services:
  aglet:
    build: .
    environment:
      AGLET_BACKEND_FILE_PATH: /etc/aglet/hardware.yaml
      AGLET_LOG_FORMAT: text
      AGLET_OTEL_ENDPOINT: 192.0.2.3:4317
    volumes:
      - ./deploy/compose/hardware.yaml:/etc/aglet/hardware.yaml:ro
      - state:/var/lib/aglet
    read_only: true
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE, NET_RAW]
    security_opt: ['no-new-privileges:true']
    depends_on: [traces]
    networks:
      boot: { ipv4_address: 192.0.2.2 }

  client:
    image: busybox:1.37
    command: [sh, /client.sh]
    # The key of its record in deploy/compose/hardware.yaml.
    mac_address: '02:00:00:00:00:01'
    volumes:
      - ./deploy/compose/client.sh:/client.sh:ro
    cap_drop: [ALL]
    cap_add: [NET_ADMIN, NET_BIND_SERVICE, NET_RAW]
    security_opt: ['no-new-privileges:true']
    depends_on:
      aglet: { condition: service_healthy }
    networks: [boot]

  traces:
    image: jaegertracing/jaeger:2.5.0
    ports: ['127.0.0.1:16686:16686']
    networks:
      boot: { ipv4_address: 192.0.2.3 }

# It is not "internal": Docker publishes no port of such a network.
networks:
  boot:
    ipam:
      config:
        # Docker keeps to the upper half, so it never gives out the address that Aglet leases.
        - { subnet: 192.0.2.0/24, gateway: 192.0.2.1, ip_range: 192.0.2.128/25 }

volumes:
  state:
