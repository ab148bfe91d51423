export const HIDDEN = '***'

/** The second form is for a password with a bare slash, which makes no URL but gets quoted as a bad one. */
const LOGIN = /(^|\/\/)[^/\s]*@|(\/\/)[^/\s:@[]*:(?!\d*\/)[^\s@]{0,256}@/g
const QUERY = /(\/[^/\s?]*)?\?([^\s"\\]+)/g
/** What Aglet's and Pixiecore's scripts put in a query. Any other value may be a token. */
const PLAIN_PARAMETER = /^(?:arch|platform|uuid|serial|manufacturer|product|choice|mac|type)=|^$/
/** A signed name is a key to its file. Its first letters are enough to tell two apart. */
const SIGNED_NAME = /(\/(?:files|phone-home)\/+[\w-]{6})[\w%-]{16,}/g
const SECRET_WORD = '(?:pass|pwd|secret|token|key|credential|sig|auth(?!ority))[\\w.-]{0,64}'
const SECRET_ARGUMENT = new RegExp(`(${SECRET_WORD}[= ])("[^"]*"|\\S+)`, 'gi')
/** Narrower, for prose and JSON: no `sig`, as in "signal=9", and no value that takes a quote with it. */
const SECRET_ASSIGNMENT =
  /((?:pass(?!ed)|pwd|secret|token|key|credential)[\w.-]{0,64}=)(\\"[^"]*\\"|"[^"]*"(?=\s|$)|[^\s"\\]+)/gi

/** Hides what a URL may carry to prove who asks: the login before its host, and its query's values. */
export function withoutCredentials(text: string): string {
  const shown = text.includes('@') ? text.replace(LOGIN, `$1$2${HIDDEN}@`) : text
  return shown.includes('?') ? shown.replace(QUERY, hideQuery) : shown
}

function hideQuery(whole: string, segment: string | undefined, query: string): string {
  const isProse = segment === undefined && !query.includes('=')
  return isProse ? whole : `${segment ?? ''}?${query.split('&').map(hideValue).join('&')}`
}

function hideValue(parameter: string): string {
  if (PLAIN_PARAMETER.test(parameter)) return parameter
  // A token may stand with no name, and end in base64's padding.
  return (/^[^=]+=(?!=|$)/.exec(parameter)?.[0] ?? '') + HIDDEN
}

/** For what a machine sends: a path, or a line of its own log. */
export function withoutTokens(text: string): string {
  const shown = withoutCredentials(text).replace(SIGNED_NAME, '$1...')
  return shown.includes('=') ? shown.replace(SECRET_ASSIGNMENT, hideUnlessHidden) : shown
}

function hideUnlessHidden(whole: string, name: string, value: string): string {
  return value.startsWith(HIDDEN) ? whole : name + HIDDEN
}

/** Hides what may be secret in a command line, a script or a URL, and leaves the rest readable. */
export function withoutSecrets(text: string): string {
  return withoutCredentials(text).replace(SECRET_ARGUMENT, `$1${HIDDEN}`)
}
