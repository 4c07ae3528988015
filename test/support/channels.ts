/** Both ends of a new channel. */
export async function pair(from, to, name = `service/${crypto.randomUUID()}`) {
  const accepted = Promise.withResolvers();
  await to.register({ name, onConnect: accepted.resolve });
  return [await from.connect((await from.lookup(name)).records[0]), await accepted.promise];
}
