# The client of docker-compose.yml.
'02:00:00:00:00:01':
  hostname: client
  ipAddress: 192.0.2.10/24
  netboot:
    allowPxe: true
    ipxeScript: |
      #!ipxe
      echo Booted by Aglet
