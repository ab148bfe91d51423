import { homedir } from 'node:os'

export function homeFolder(environment: NodeJS.ProcessEnv): string {
  try {
    return environment.HOME || homedir()
  } catch {
    // A user that systemd or a pod makes up may be in no user database. Docker gives it this home too.
    return '/'
  }
}
