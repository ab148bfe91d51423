import { isConfiguration } from '../../config/config-file.js'
import type { Network } from '../../config/networks.js'
import { isError, type Problem } from '../../config/problems.js'
import { assumedEncoding, decodeText, TextError, textProblem } from '../../config/text-file.js'
import { isEmpty, type Tree } from '../../config/tree.js'
import { parseYaml } from '../../config/yaml.js'
import type { StoredRecord } from '../machine.js'
import { readRecords, type Draft } from '../read-record.js'
import { tooManyRecords } from '../record-limit.js'
import { bootsDrafts, isBootsRecord } from './boots.js'
import { csvDrafts, findCsvHeader } from './csv.js'
import { isManifest, manifestDrafts } from './manifest.js'
import { isSmeeMap, smeeDrafts } from './smee.js'

export interface HardwareFile {
  /** Any state but `read` means that the file says nothing of any machine; `problems` tells why. */
  state: 'read' | 'empty' | 'configuration' | 'broken'
  records: StoredRecord[]
  problems: Problem[]
}

/** Reads a hardware file of any format, which it tells by content. */
export function readHardware(
  bytes: Buffer,
  file: string,
  networks: readonly Network[],
): HardwareFile {
  const unread = (state: HardwareFile['state'], error: TextError): HardwareFile => ({
    state,
    records: [],
    problems: [textProblem(file, error)],
  })
  const problems: Problem[] = []
  try {
    const { text, assumed } = decodeText(bytes)
    const header = findCsvHeader(text)
    let drafts: Draft[]
    if (header) {
      drafts = csvDrafts(text, header, file, problems)
    } else {
      const documents = parseYaml(text)
      if (documents.length === 0)
        return unread('empty', new TextError('it is empty. Add a record, or write {} for none'))
      if (documents.every(isConfiguration)) {
        return unread(
          'configuration',
          new TextError('it is a configuration file, not hardware. Give it as --config'),
        )
      }
      drafts = documents.flatMap((document) => documentDrafts(document, file, problems))
    }
    const excess = tooManyRecords(drafts.length)
    if (excess) return unread('broken', excess)
    const records = readRecords(drafts, networks, problems)
    if (assumed !== undefined && records.some(holdsNonAscii)) {
      problems.push(assumedEncoding(file, assumed))
    }
    return {
      state: records.length === 0 && problems.some(isError) ? 'broken' : 'read',
      records,
      problems,
    }
  } catch (error) {
    if (error instanceof TextError) return unread('broken', error)
    throw error
  }
}

function holdsNonAscii(record: StoredRecord): boolean {
  return /[^ -~]/.test(JSON.stringify({ ...record, source: undefined }))
}

function documentDrafts(document: Tree, file: string, problems: Problem[]): Draft[] {
  if (document.kind === 'scalar') {
    throw new TextError(
      'it is no hardware file. Write YAML as in hardware.example.yaml, or CSV whose header has a "mac" column',
      document.line,
    )
  }
  const items =
    document.kind === 'list' ? document.items.filter((item) => !isEmpty(item)) : [document]
  return items.flatMap((item) => {
    if (item.kind === 'mapping' && isSmeeMap(item)) return smeeDrafts(item, file)
    if (isManifest(item)) return manifestDrafts(item, file, problems)
    if (isBootsRecord(item)) return bootsDrafts(item, file, problems)
    if (item.kind === 'mapping' && item === document) return smeeDrafts(item, file)
    const message =
      'this entry is neither a Hardware object nor a Boots record. For plain records, use a mapping from MAC to record.'
    problems.push({ severity: 'error', file, line: item.line, message })
    return []
  })
}
