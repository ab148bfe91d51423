import type { Firmware } from '../boot/firmware.js'
import { isIpxe } from '../boot/firmware.js'
import type { Site } from '../config/site.js'
import type { Ipv4 } from '../net/ipv4.js'
import { decodeSubOptions, encodeSubOption } from './codec.js'
import { IpxeOption, Option, PxeOption } from './constants.js'
import { OptionList, type Options } from './option-list.js'

const PXE_CLIENT = Buffer.from('PXEClient')
const HTTP_CLIENT = Buffer.from('HTTPClient')
const END = Buffer.of(Option.end)
/** Bit 3: load the file named in this packet, with no menu and no boot server discovery. */
const SKIP_DISCOVERY = Buffer.concat([encodeSubOption(PxeOption.discoveryControl, [8]), END])
const NO_PROXY_WAIT = encodeSubOption(IpxeOption.noProxyWait, [1])
const ABOVE_THE_LEASE = encodeSubOption(IpxeOption.priority, [1])

/** A Pi takes an offer only with this menu item. Model 3B looks for the three spaces, and the others allow them. */
const PI_ITEM = Buffer.from('Raspberry Pi Boot   ')
const PI_MENU = Buffer.concat([
  encodeSubOption(PxeOption.discoveryControl, [3]),
  encodeSubOption(PxeOption.menuPrompt, [0, ...Buffer.from('PXE')]),
  encodeSubOption(PxeOption.bootMenu, [0, 0, PI_ITEM.length, ...PI_ITEM]),
  END,
])

/** Option 66 is a dotted quad with no NUL, on which a Pi 3 may choke. */
export function addBoardOptions(options: Options, { board }: Firmware, tftpServer: Ipv4): void {
  if (board?.kind !== 'raspberry-pi') return
  options.set(Option.vendorClass, PXE_CLIENT)
  options.set(Option.vendor, PI_MENU)
  options.set(Option.tftpServerName, Buffer.from(tftpServer))
}

/** What a lease needs beside its boot file. */
export function addLeaseBootOptions(options: Options, firmware: Firmware, site: Site): void {
  // `PXEClient` is left out: EDK2 would take it as an order to ask again on port 4011.
  if (firmware.stage === 'http-boot') options.set(Option.vendorClass, HTTP_CLIENT)
  // iPXE holds a lease offer for 2 s in case a proxy speaks too. This lease says it all.
  if (isIpxe(firmware) && site.settings['ipxe-skip-proxy-wait'])
    options.set(Option.ipxe, NO_PROXY_WAIT)
}

export function proxyOfferOptions(firmware: Firmware): Options {
  const options = proxyOptions(firmware)
  // EDK2 before April 2017 discards a proxy offer with 43.6. Without it, UEFI goes on to port 4011.
  if (firmware.target === 'bios' && firmware.stage !== 'http-boot')
    options.set(Option.vendor, SKIP_DISCOVERY)
  return options
}

export function bootServerOptions(firmware: Firmware, asked: Options): Options {
  const options = proxyOptions(firmware)
  // A ROM takes the answer only if it names the boot item that was asked for.
  const item = decodeSubOptions(asked.get(Option.vendor)).get(PxeOption.bootItem)
  if (item?.length === 4) {
    options.set(Option.vendor, Buffer.concat([encodeSubOption(PxeOption.bootItem, item), END]))
  }
  return options
}

function proxyOptions(firmware: Firmware): Options {
  const options = new OptionList()
  options.set(Option.vendorClass, firmware.stage === 'http-boot' ? HTTP_CLIENT : PXE_CLIENT)
  // At equal priority iPXE prefers the lease server's file name, which may be some other loader.
  if (isIpxe(firmware)) options.set(Option.ipxe, ABOVE_THE_LEASE)
  return options
}
