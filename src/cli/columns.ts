import { table, type Cell } from './layout.js'

export type Column<Row> = [title: string, cell: (row: Row) => string | undefined]

/** Prints aligned columns under a heading. A column that no row fills is left out. */
export function printColumns<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): void {
  const filled = columns.filter(([, cell]) => rows.some(cell))
  const heading = filled.map(([title]): Cell => ['bold', title])
  const body = rows.map((row) => filled.map(([, cell]) => cell(row) || '-'))
  console.log(table([heading, ...body]).join('\n'))
}

/** An ISO 8601 time without its milliseconds. */
export function toSeconds(time: string): string {
  return time.replace(/\.\d+Z$/, 'Z')
}
