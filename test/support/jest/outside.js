/** Stands a file in for itself as Node.js loads it: once for each worker, and untransformed. */
export default {
  process: (_, file) => ({ code: `module.exports = requireOutside(${JSON.stringify(file)});` }),
};
