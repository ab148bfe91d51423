import {
  durationFrom,
  integerFrom,
  oneOf,
  readEndpoint,
  readList,
  readPort,
  readRanges,
  secondsFrom,
} from '../values.js'
import { anyText, optional, preset, toggle } from './setting.js'

const limit = (fallback: string, description: string) =>
  preset('count', integerFrom(1, 1_000_000), fallback, description)

export const dhcp = {
  'dhcp-mode': preset(
    'mode',
    oneOf('reservation', 'proxy', 'auto-proxy', 'off'),
    'reservation',
    'reservation leases addresses; proxy boots known machines beside another DHCP server; auto-proxy boots unknown ones too; off.',
  ),
  'dhcp-enabled': toggle(true, 'Serve DHCP.'),
  'dhcp-addr': preset('address', readEndpoint, '0.0.0.0:67', 'Where DHCP listens.'),
  'dhcp-iface': optional(
    'names',
    readList,
    'Serve DHCP only on these interfaces, split by commas.',
  ),
  'dhcp-no-bind': toggle(
    false,
    "Hear DHCP's port without binding it, so that another server on this host keeps it.",
  ),
  'dhcp-proxy-port': preset('port', readPort, '4011', 'The port of the PXE boot server.'),
  'dhcp-lease-time': preset(
    'seconds',
    secondsFrom(1, 0xffffffff),
    '86400',
    'The lease time for records that give none.',
  ),
  'dhcp-check-link': toggle(true, 'Lease an address only on the network that it belongs to.'),
  'dhcp-client-limit': limit(
    '2000',
    'How many messages one MAC, or one DHCPv6 DUID, may send in 10 seconds.',
  ),
}

export const tftp = {
  'tftp-enabled': toggle(true, 'Serve TFTP.'),
  'tftp-addr': preset(
    'address',
    readEndpoint,
    '0.0.0.0',
    'Where TFTP listens, with or without a port.',
  ),
  'tftp-port': preset('port', readPort, '69', 'The TFTP port.'),
  'tftp-timeout': preset(
    'duration',
    durationFrom('1ms', '255s'),
    '1s',
    'The wait for each acknowledgement.',
  ),
  'tftp-block-size': optional(
    'bytes',
    integerFrom(8, 65_464),
    "The largest block to grant, where the interface's MTU allows too much.",
  ),
  'tftp-single-port': toggle(
    true,
    'Send data from the listening port, which NAT and firewalls let through.',
  ),
  'tftp-transfer-limit': limit('10000', 'How many transfers may run at once.'),
  'tftp-address-limit': limit('2000', 'How many of those one address may have.'),
}

export const http = {
  'http-addr': preset(
    'address',
    readEndpoint,
    '0.0.0.0',
    'Where HTTP listens, with or without a port.',
  ),
  'http-port': preset('port', readPort, '8080', 'The HTTP port.'),
  'tls-cert-file': optional(
    'path',
    anyText,
    'A certificate chain in PEM form. With its key, it turns HTTPS on.',
  ),
  'tls-key-file': optional('path', anyText, "That certificate's key."),
  'https-port': preset('port', readPort, '7443', 'The HTTPS port.'),
  'http-ipxe-binary-enabled': toggle(true, 'Serve iPXE binaries over HTTP.'),
  'http-ipxe-script-enabled': toggle(true, 'Serve iPXE scripts.'),
  'http-ipxe-script-any-client': toggle(
    false,
    "In reservation mode, give a machine's script to anyone who names its MAC, as Smee does.",
  ),
  'http-metadata-enabled': toggle(
    true,
    'Serve each machine its own metadata, and take its state events.',
  ),
  'trusted-proxies': optional(
    'ranges',
    readRanges,
    'Believe X-Forwarded-For from these addresses and ranges.',
  ),
  'http-connection-limit': limit('10000', 'How many connections may be open, with those of HTTPS.'),
  'http-address-limit': limit(
    '2000',
    'How many of those one address may hold, unless it is a trusted proxy.',
  ),
}

export const syslog = {
  'syslog-enabled': toggle(true, 'Receive syslog.'),
  'syslog-addr': preset(
    'address',
    readEndpoint,
    '0.0.0.0',
    'Where syslog listens, with or without a port.',
  ),
  'syslog-port': preset('port', readPort, '514', 'The syslog port.'),
  'syslog-address-limit': limit('20000', 'How many messages one address may send in 10 seconds.'),
}
