// The parts of ES2024 and ES2025 that Node 20 lacks. On any later engine this does nothing.
if (typeof Iterator === "undefined") {
  require("core-js/es/array/from-async");
  require("core-js/es/iterator");
  require("core-js/es/map/group-by");
  require("core-js/es/object/group-by");
  require("core-js/es/promise/with-resolvers");
  require("core-js/es/set");
}
