import type { Explanation, Machine, MachineState, Status, Step } from '../api/schemas.js'

// Wording that the commands and the page have in common.

/** In the order in which they deserve an operator's eye. */
export const STATE_MEANINGS: Record<MachineState, string> = {
  stalled: 'Its boot stopped short.',
  unanswered: 'It asked, and Aglet chose not to answer.',
  booting: 'Its boot is under way.',
  'handed-over': 'It has its kernel, or was sent on to another server.',
  running: 'The system that it booted has been heard from.',
  leased: 'It wanted an address, and nothing to boot.',
  'local-disk': 'It may not netboot.',
  unseen: 'It has not been heard from since Aglet started.',
}

export const STATES = Object.keys(STATE_MEANINGS) as MachineState[]

export const FIRMWARE_CHOICES: Record<Explanation['firmware']['chosenBy'], string> = {
  request: 'as asked',
  'last-boot': 'as at its last boot',
  record: 'going by its record',
  default: 'the default',
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`
}

export function durationText(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`
  return ms < 60_000 ? `${(ms / 1000).toFixed(1)} s` : roughDuration(ms)
}

export function roughDuration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000))
  if (seconds < 120) return `${seconds} s`
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`
}

export function ago(time: string): string {
  return `${roughDuration(Date.now() - Date.parse(time))} ago`
}

export function clockTime(time: string): string {
  return new Date(time).toTimeString().slice(0, 8)
}

/** Reasons are written to follow a colon. */
export function sentence(text: string): string {
  const capital = text.replace(/^(it|its|the|there|this|no|an?)\b/, (word) =>
    word.replace(/./, (letter) => letter.toUpperCase()),
  )
  return /[.!?]$/.test(capital) ? capital : `${capital}.`
}

export function stepText({ summary, count }: Step): string {
  return count > 1 ? `${summary} (${count} times)` : summary
}

/** What a list says of a machine: why it stalled, or else its last step. */
export function newsOf({ state, stall, lastStep }: Machine): string {
  if (state === 'stalled' && stall) return stall.summary
  if (!lastStep) return ''
  const { failed, reason } = lastStep
  return failed && reason ? `${stepText(lastStep)}: ${reason}` : stepText(lastStep)
}

export function refusalText(configurationError: string): string {
  return `The last good configuration stays in service. ${configurationError}`
}

export function storeText({ kind, state, records, badRecords }: Status['store']): string {
  const bad = badRecords ? `, ${badRecords} bad` : ''
  return `${kind}, ${state}, ${counted(records, 'record')}${bad}`
}

export function recordText({ status, source = '', reason }: Explanation['record']): string {
  if (status === 'found') return source
  return sentence(reason ?? 'it has no record in the hardware store')
}

export function dhcpTitle({ family, client }: { family: number; client: string }): string {
  return `${family === 6 ? 'DHCPv6' : 'DHCP'} to ${client}`
}
