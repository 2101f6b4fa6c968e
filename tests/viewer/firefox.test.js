import { browserSuite } from "./support/suite.js";

browserSuite("firefox", {});
