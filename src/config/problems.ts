/** Something wrong in a file or an object that the user wrote. */
export interface Problem {
  severity: 'error' | 'warning'
  /** A path, the name of a Kubernetes object, or that of a flag or variable. */
  file: string
  line?: number | undefined
  field?: string | undefined
  /** Says what is wrong and how to mend it, in whole sentences. */
  message: string
}

export function placeOf(file: string, line: number | undefined): string {
  return line ? `${file}:${line}` : file
}

/** Undoes `placeOf`. */
export function parsePlace(place: string): Pick<Problem, 'file' | 'line'> {
  const [, file = place, line] = /^(.*):(\d+)$/.exec(place) ?? []
  return { file, line: line === undefined ? undefined : Number(line) }
}

export function describeProblem({ file, line, field, message }: Problem): string {
  return [placeOf(file, line), field, message].filter(Boolean).join(': ')
}

export function isError(problem: Problem): boolean {
  return problem.severity === 'error'
}

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'it does not exist. Create it, or correct its name.',
  EACCES: 'this user may not read it. Change its permissions.',
  EISDIR: 'it is a folder. Name a file.',
}

export function unreadable(file: string, error: unknown): Problem {
  const { code = '', message } = error as NodeJS.ErrnoException
  return {
    severity: 'error',
    file,
    message: READ_FAILURES[code] ?? `it cannot be read: ${message}.`,
  }
}
