import { quote } from '../config/errors.js'
import { foldKey } from '../config/nearest.js'
import type { Network } from '../config/networks.js'
import { describeProblem, isError, placeOf, type Problem } from '../config/problems.js'
import { readTree, type Place } from '../config/read-tree.js'
import { isEmpty, memberOf, textOf, type Tree } from '../config/tree.js'
import { notAMac } from '../config/values.js'
import { isIpv4, prefixOfMask } from '../net/ipv4.js'
import { parseMac } from '../net/mac.js'
import { likelySlips } from './likely-slips.js'
import type { Machine, StoredRecord } from './machine.js'
import { recordSchema, type RecordFields } from './record.js'
import { networkFaults } from './site-faults.js'

/** One record as a format hands it over: in the native shape, but not yet checked. */
export interface Draft {
  file: string
  line: number
  mac: { text: string; line: number; label: string }
  fields: Tree
  /** Set where the format already knows that the record cannot be used. */
  fault?: string
}

type Report = (key: string, message: string) => void

/** Checks drafts. A record whose MAC cannot be read yields nothing but its problems. */
export function readRecords(
  drafts: readonly Draft[],
  networks: readonly Network[],
  problems: Problem[],
): StoredRecord[] {
  return drafts.flatMap((draft) => readRecord(draft, networks, problems) ?? [])
}

function readRecord(
  draft: Draft,
  networks: readonly Network[],
  problems: Problem[],
): StoredRecord | undefined {
  const { file, line } = draft
  const firstProblem = problems.length
  const mac = parseMac(draft.mac.text)
  const source = placeOf(file, line)
  let fields: RecordFields | undefined
  if (draft.fault !== undefined) {
    problems.push({ severity: 'error', file, line, message: draft.fault })
  } else {
    if (mac === undefined) {
      problems.push({
        severity: 'error',
        file,
        line: draft.mac.line,
        field: draft.mac.label,
        message: badMac(draft.mac.text),
      })
    }
    fields = isEmpty(draft.fields)
      ? {}
      : readTree(
          recordSchema,
          draft.fields,
          { file, line, field: '' },
          problems,
          ' It is left out.',
        )
  }
  if (mac === undefined) return undefined
  const report: Report = (key, message) =>
    problems.push({ severity: 'error', ...placeOfKey(draft, key), message })
  const machine = fields && withAddress({ mac, source }, fields, report)
  if (machine) {
    for (const [field, message] of likelySlips(machine))
      problems.push({ severity: 'warning', file, line, field, message })
    for (const { field, ...fault } of networkFaults(machine, networks))
      problems.push({ ...fault, ...placeOfKey(draft, field) })
    return machine
  }
  const errors = problems.slice(firstProblem).filter(isError)
  const [address = ''] = textOf(memberOf(draft.fields, 'ipAddress'))?.trim().split('/') ?? []
  const ipAddress = isIpv4(address) ? address : undefined
  return { mac, source, ipAddress, fault: errors.map(describeProblem).join(' ') }
}

function badMac(text: string): string {
  if (text.trim() === '') return 'the MAC is missing. Add it.'
  if (/^\d+(?:[.,]\d+)?e\+?\d+$|^\d{1,11}$/i.test(text.trim())) {
    return `${quote(text)} is a number, not a MAC: a spreadsheet drops the digits of an all-digit one. Type it again with colons.`
  }
  return `${notAMac(text)}.`
}

/** Parts an address from its prefix. Returns nothing where that contradicts the mask. */
function withAddress(
  identity: Pick<Machine, 'mac' | 'source'>,
  { ipAddress: host, ...fields }: RecordFields,
  report: Report,
): Machine | undefined {
  if (!host) return { ...identity, ...fields }
  const subnetMask = fields.subnetMask ?? host.mask
  if (host.mask === undefined || host.mask === subnetMask)
    return { ...identity, ...fields, ipAddress: host.address, subnetMask }
  report(
    'subnetMask',
    `it disagrees with the address's /${prefixOfMask(host.mask)}. Keep one of them.`,
  )
  return undefined
}

function placeOfKey({ file, line, fields }: Draft, key: string): Place {
  const entries = fields.kind === 'mapping' ? fields.entries : []
  const entry = entries.find((candidate) => foldKey(candidate.key) === foldKey(key))
  return { file, line: entry?.line ?? line, field: entry?.label ?? entry?.key ?? key }
}
