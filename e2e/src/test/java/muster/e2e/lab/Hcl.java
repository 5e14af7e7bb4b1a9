package muster.e2e.lab;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Terraform's files as JSON. */
public final class Hcl {
    private static final String SCRIPT =
            "const [, library, ...files] = process.argv; (async () => { const all = []; for (const file of files) all.push(await require(library).parse(file, fs.readFileSync(file, 'utf8'))); console.log(JSON.stringify(all)); })()";
    private static final Map<List<String>, JsonNode> PARSED = new HashMap<>();

    private Hcl() {}

    /** An array, with an object for each file. */
    public static synchronized JsonNode parse(String... files) throws IOException {
        if (!PARSED.containsKey(List.of(files))) {
            String library = Needs.cached("hcl/node_modules/@cdktf/hcl2json").toString();
            String[] command = Stream.concat(Stream.of("node", "-e", SCRIPT, library), Stream.of(files))
                    .toArray(String[]::new);
            PARSED.put(List.of(files), Trees.parse(Run.of(command).ok().out()));
        }
        return PARSED.get(List.of(files));
    }
}
