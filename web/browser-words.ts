/** The library words its errors for a terminal or a program. This words them for someone who has only the page. */

/** By id. The roster fills it in, so that an error can name a peer as the page does. */
export const peerNames = new Map<string, string>();

const OPERATOR = "whoever runs the overlay";
const NAME_COLUMN = 'add a first row in which one column is headed "name"';

const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [/^https?:\/\/\S+ refused: /, ""],
  [/^cannot reach the signaling server at .*/, "the signaling server does not answer"],
  [/^no hosting peer is in reach.*/, "no peer that hosts the tree is in reach; this tab goes on looking"],
  [/^this overlay needs a token;.*/, `ask ${OPERATOR} for an invite link, and paste it here`],
  [/^this server carries no keyed overlay;.*/, "this overlay takes no invites; join it without one"],
  [
    /^the (token|invite) is for another overlay.*/,
    `the invite is for another overlay; ask ${OPERATOR} for one`,
  ],
  [/the token [\da-f]{24} has been revoked/, "the invite has been revoked; ask for a new one"],
  [/the token [\da-f]{24} expired \d+ s ago/, "the invite has expired"],
  [/^the token /, "the invite "],
  [/; start the signaling server with --allow-origin \S+$/, `; ask ${OPERATOR} to allow this address`],
  [/; start it with --allow-chaos$/, `; ask ${OPERATOR} to allow it`],
  [/; join without host: false$/, ""],
  [/; "coppice peers[^;]*$/, "; see the list under Peers"],
  [/; "coppice chaos list" explains them all$/, "; the menu under Chaos has them all"],
  [/one of those that "coppice chaos list" explains/, "one of those in the menu above"],
  [/; see "coppice chaos status".*/, "; end any lasting faults, and run it again"],
  [/; start with "chaos hold"$/, "; press Hold first"],
  [/; allow it longer$/, "; try again"],
  [/\. Add a header, choose the column with --name-column.*/, `; ${NAME_COLUMN}`],
  [/; give them one with --name,.*/, '; give each a field or a column called "name"'],
  [/; give --name NAME,.*/, "; add that label to each group"],
  [/; try "gunzip .*/, "; unpack it first"],
];

/** Users' own text is in quotes, and stays as it is. */
const QUOTED_OR_ID = /"(?:[^"\\]|\\.)*"|(?:peer )?\b([\da-f]{32})\b/g;

export function inBrowserWords(message: string): string {
  return REWORDINGS.reduce((text, [advice, words]) => text.replace(advice, words), message)
    .replace(QUOTED_OR_ID, (quoted, id?: string) => id ? describePeer(id) : quoted);
}

function describePeer(id: string): string {
  return peerNames.has(id) ? `the peer “${peerNames.get(id)}”` : "another peer";
}
