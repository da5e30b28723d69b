// Loaded into a daemon with --import. It sets the date back to that of a recording, so that no deadline, hold or
// retention period in it has passed, however long ago that was.

const RealDate = Date;
const now = () => RealDate.now() - Number(process.env.CLOCK_BEHIND_MS);

globalThis.Date = new Proxy(RealDate, {
  construct: (_, args, target) => Reflect.construct(RealDate, args.length > 0 ? args : [now()], target),
  get: (_, name) => (name === 'now' ? now : RealDate[name]),
});
