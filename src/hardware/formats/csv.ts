import { CsvError, parse } from 'csv-parse/sync'
import { scalarPaths } from '../../config/read-tree.js'
import { didYouMean, foldKey } from '../../config/nearest.js'
import type { Problem } from '../../config/problems.js'
import { TextError } from '../../config/text-file.js'
import { parseMac } from '../../net/mac.js'
import type { Draft } from '../read-record.js'
import { recordSchema } from '../record.js'
import { textEntry, Translation } from './translate.js'

const NATIVE_PATHS = ['mac', ...scalarPaths(recordSchema)]
const leafOf = (path: string): string => path.replace(/.*\./, '')
/** As a column's name, the last part of these would mean something else. */
const WHOLE_PATH_ONLY = /^metadata\.(hostname|storage|ips)|^operatingSystem\.version/

/** Native paths by folded column name: the whole path, its last part, or another tool's word for it. */
const COLUMNS = new Map([
  ...NATIVE_PATHS.flatMap((path) =>
    (WHOLE_PATH_ONLY.test(path) ? [path] : [path, leafOf(path)]).map(
      (name) => [foldKey(name), path] as const,
    ),
  ),
  ...Object.entries({
    macaddress: 'mac',
    ip: 'ipAddress',
    netmask: 'subnetMask',
    gateway: 'defaultGateway',
    dns: 'nameServers',
    vlan: 'vlanID',
  }),
])
/** Columns that are never read, so that their values can reach no message. */
const SECRET_COLUMN = /^bmc|^ipmi|password/
const UNUSED_COLUMN = /^(labels|disk|id|vendor|notes?|comments?|)$/
const EKS_ANYWHERE_COLUMNS = ['hostname', 'ipaddress', 'netmask', 'gateway', 'nameservers']
const MAX_TITLE_LINES = 30
const STARTS_A_SCRIPT = /:\s+[|>][\d+-]*\s*$|#!ipxe|ipxe_?script"?\s*:|contents"?\s*:/i

interface CsvHeader {
  /** Counts from 1. */
  line: number
  delimiter: string
}

/** The first line that names a MAC column. A title, or Excel's `sep=` line, may stand above it. */
export function findCsvHeader(text: string): CsvHeader | undefined {
  for (const [index, line] of text.split('\n', MAX_TITLE_LINES).entries()) {
    // A line of a script inside YAML or JSON may look like a header too.
    if (STARTS_A_SCRIPT.test(line)) return undefined
    for (const delimiter of [',', ';', '\t']) {
      const paths = line
        .split(delimiter)
        .map((cell) => COLUMNS.get(foldKey(cell.replaceAll('"', ''))))
      if (paths.includes('mac') && !line.startsWith('#')) return { line: index + 1, delimiter }
    }
  }
  return undefined
}

interface Row {
  line: number
  cells: string[]
}

interface Column {
  name: string
  path: string | undefined
}

export function csvDrafts(
  text: string,
  header: CsvHeader,
  file: string,
  problems: Problem[],
): Draft[] {
  const [head = { line: header.line, cells: [] }, ...rows] = parseRows(text, header)
  const columns = readColumns(head, file, problems)
  const names = head.cells.map(foldKey)
  const hasSecrets = names.some((name) => SECRET_COLUMN.test(name))
  // EKS Anywhere lets every machine in its file netboot, and so has no column for that.
  const allNetboot =
    EKS_ANYWHERE_COLUMNS.every((name) => names.includes(name)) &&
    !columns.some(({ path }) => path === 'netboot.allowPxe')

  // In any other column a value may well start with "#".
  const firstColumnNames = ['mac', 'hostname', 'ipAddress'].includes(columns[0]?.path ?? '')

  return rows.flatMap(({ line, cells }): Draft | [] => {
    const filled = cells.filter((cell) => cell !== '')
    const commentedOut = cells[0]?.startsWith('#') && (filled.length === 1 || firstColumnNames)
    if (filled.length === 0 || commentedOut || cells.join() === head.cells.join()) return []
    const someMac = cells.find((cell) => parseMac(cell) !== undefined)
    const isFooter =
      (filled.length === 1 && columns.length > 1) || /^totals?:?$/i.test(filled[0] ?? '')
    if (isFooter && someMac === undefined) {
      problems.push({
        severity: 'warning',
        file,
        line,
        message: 'this row has no MAC, and it is taken for a note.',
      })
      return []
    }
    const fields = new Translation(file, problems)
    // In a shifted row a password may stand under any column, so none of its values is read.
    if (
      cells.slice(columns.length).some(Boolean) ||
      (hasSecrets && cells.length !== columns.length)
    ) {
      fields.set('mac', textEntry(someMac ?? '', line, 'mac'))
      const fault = `this row has ${cells.length} cells, but the header has ${columns.length}. Put quotes around a value that holds "${header.delimiter}", and keep empty cells.`
      return { ...fields.draft(line, 'mac'), fault }
    }
    for (const [index, { name, path }] of columns.entries()) {
      if (path !== undefined) fields.set(path, textEntry(cells[index] ?? '', line, name))
    }
    if (allNetboot) fields.set('netboot.allowPxe', textEntry('true', line, 'allowPxe'))
    return fields.draft(line, columns.find(({ path }) => path === 'mac')?.name ?? 'mac')
  })
}

function readColumns({ line, cells }: Row, file: string, problems: Problem[]): Column[] {
  const columns = cells.map((name) => ({ name, path: COLUMNS.get(foldKey(name)) }))
  for (const column of columns) {
    const { name, path } = column
    const first = columns.find((other) => other.path === path)
    if (path !== undefined && first && first !== column) {
      throw new TextError(`the columns ${first.name} and ${name} mean the same. Remove one`, line)
    }
    if (
      path === undefined &&
      !SECRET_COLUMN.test(foldKey(name)) &&
      !UNUSED_COLUMN.test(foldKey(name))
    ) {
      const hint = didYouMean(name, [...NATIVE_PATHS.map(leafOf), 'netmask', 'gateway'])
      problems.push({
        severity: 'warning',
        file,
        line,
        field: name,
        message: `this column is unknown, and is ignored.${hint}`,
      })
    }
  }
  return columns
}

function parseRows(text: string, { line: headerLine, delimiter }: CsvHeader): Row[] {
  const body = text
    .split('\n')
    .slice(headerLine - 1)
    .join('\n')
  let nextLine = headerLine
  const rows: Row[] = []
  try {
    parse(body, {
      delimiter,
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      on_record: (cells: string[], { lines }) => {
        rows.push({ line: nextLine, cells: cells.map(plainCell) })
        nextLine = headerLine + lines
        return undefined
      },
    })
    return rows
  } catch (error) {
    // The library's own message quotes the row, which may hold a password.
    if (error instanceof CsvError)
      throw new TextError(
        'a quote opens in this row and does not close. Close it, or double it',
        nextLine,
      )
    throw error
  }
}

/** `="…"` is how a spreadsheet is told to keep digits as text. */
function plainCell(cell: string): string {
  return cell.trim().replace(/^="(.*)"$/, '$1')
}
