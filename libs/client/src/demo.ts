/** The name of the demo's token, by which the console knows that the data is made up. */
export const DEMO_TOKEN = 'made-up-demo';
