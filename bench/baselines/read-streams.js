// Reads whole streams with KurrentDB's own client: node read-streams.js ADDRESS COUNT STREAM...
import { KurrentDBClient } from '@kurrent/kurrentdb-client';

const [address, expected, ...streams] = process.argv.slice(2);
const client = KurrentDBClient.connectionString(address);
let count = 0;
for (const stream of streams) {
  for await (const { event } of client.readStream(stream)) if (event) count++;
}
if (count !== Number(expected)) throw new Error(`Read ${count} events of ${expected}.`);
