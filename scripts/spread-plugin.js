import { Visitor } from 'rolldown/utils';

/**
 * V8 in Node.js 20 gives each `{ ...a, b }` a hidden class of its own if `a` lacks `b`. That takes
 * ten times as long, fills the old generation, and slows all code that meets the object. Only a
 * literal that starts with a spread is affected, so this starts it with what it implies anyway.
 */
export const SHARE_HIDDEN_CLASSES = {
  name: 'share-hidden-classes',
  transform: {
    filter: { id: /\.ts$/ },
    handler(code) {
      const starts = [];
      new Visitor({
        ObjectExpression({ properties: [first, second] }) {
          if (second && first.type === 'SpreadElement') starts.push(first.start);
        },
      }).visit(this.parse(code, { lang: 'ts' }));
      return starts
        .sort((a, b) => b - a)
        .reduce(
          (text, at) => `${text.slice(0, at)}__proto__: Object.prototype, ${text.slice(at)}`,
          code,
        );
    },
  },
};
