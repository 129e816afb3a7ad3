import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.StringReader;
import java.util.HexFormat;
import java.util.Properties;
import java.util.TreeSet;

/** For each line, a text in hex, prints the pairs that Java finds in it, but for that with an empty key. */
public class LoadProperties {
  public static void main(String[] args) throws Exception {
    HexFormat hex = HexFormat.of();
    for (String line : new String(System.in.readAllBytes(), UTF_8).lines().toList()) {
      Properties properties = new Properties();
      properties.load(new StringReader(new String(hex.parseHex(line), UTF_8)));
      properties.remove("");
      TreeSet<String> pairs = new TreeSet<>();
      properties.forEach((key, value) ->
          pairs.add(hex.formatHex(((String) key).getBytes(UTF_8)) + "=" + hex.formatHex(((String) value).getBytes(UTF_8))));
      System.out.println(String.join(",", pairs));
    }
  }
}
