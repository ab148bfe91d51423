/** Returns a `toISOString` for times that lie close together. The real one runs once a second. */
export function isoTimeWriter(): (time: number) => string {
  let second = NaN
  let upToMilliseconds = ''
  return (time) => {
    const whole = Math.trunc(time)
    if (Math.floor(whole / 1000) !== second) {
      upToMilliseconds = new Date(whole).toISOString().slice(0, -'000Z'.length)
      second = Math.floor(whole / 1000)
    }
    return `${upToMilliseconds}${String(whole - second * 1000).padStart(3, '0')}Z`
  }
}
