/** The name of the token that the demo signs in with. By it the console knows the data for made up. */
export const DEMO_TOKEN = 'made-up-demo';
